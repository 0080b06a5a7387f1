"""Bounds the costs of substituting nodes from below, for a block of source nodes and all target nodes.

RapidFuzz and matrix products take a tenth of the time that a kernel needs for one pair after another. Their
results only screen the pairs: the few that may matter get their true cost from `costs_on_demand`.

Invariant: no entry of a block is above the cost of its pair. See docs/large-bound.md.
"""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from solvers.costs.columns import both_vectors
from solvers.costs.metrics import comparable_sequences, directions
from solvers.costs.spec import Term
from solvers.kernels.arrays import FloatMatrix, Ints
from solvers.model.sparse.folding import SparsePair

# A block has about so many pairs, which take some 20 ms. With fewer rows, RapidFuzz is slower for each pair.
_PAIRS_PER_BLOCK, _MIN_BLOCK_ROWS = 1_500_000, 32
_MAX_KEPT_BYTES = 400_000_000  # of edit distances, which are slow to compute again
_ON_VECTORS = ("euclidean", "manhattan", "cosine")
_MAX_COORDINATES = 8  # a vector with more numbers is an embedding, which no k-d tree can search
# BLAS starts threads of its own for more multiplications than this, whatever the search may use.
_MAX_SERIAL_PRODUCT = 2**18
# The relative error of float32, and a bound on what its underflow adds to a squared distance.
_SINGLE_ROUNDING, _SINGLE_UNDERFLOW = 2.0**-24, 1e-30


class _EditDistances:
    """Computes a term of the metric `levenshtein`, and keeps its blocks if all fit."""

    def __init__(self, term: Term, rows: Sequence[Any], columns: Sequence[Any], max_bytes: float) -> None:
        self._rows, self._columns = comparable_sequences(rows, columns)
        self._weight, self._type = term.weight, np.min_scalar_type(max(map(len, (*rows, *columns))))
        self._may_keep = len(rows) * len(columns) * self._type.itemsize <= max_bytes
        self._kept: dict[int, np.ndarray] = {}

    def lower_bounds(self, nodes: Ints) -> FloatMatrix:
        from rapidfuzz.distance import Levenshtein
        from rapidfuzz.process import cdist

        distances = self._kept.get(nodes.item(0))
        if distances is None:
            rows = [self._rows[node] for node in nodes.tolist()]
            distances = cdist(rows, self._columns, scorer=Levenshtein.distance, dtype=self._type.type)
        if self._may_keep:
            self._kept[nodes.item(0)] = distances
        return np.multiply(distances, self._weight, dtype=float)


class _VectorDistances:
    """Bounds a term on vectors by `|a|^2 + |b|^2 - 2 a.b` in float32, less all that rounding could add."""

    def __init__(self, term: Term, rows: Sequence[Any], columns: Sequence[Any], block_rows: int) -> None:
        vectors, self._is_squared = both_vectors(rows, columns), term.metric == "cosine"
        if self._is_squared:
            vectors, self._weight = directions(vectors), term.weight / 2
        else:
            vectors -= vectors.mean(axis=0)
            scale = float(np.abs(vectors).max(initial=0)) or 1.0
            vectors, self._weight = vectors / scale, term.weight * scale
        width, n = vectors.shape[1] + 2, len(rows)
        margin = 4 * (width + 4) * _SINGLE_ROUNDING
        squares, ones = (1 - margin) * (vectors**2).sum(axis=1) - _SINGLE_UNDERFLOW, np.ones(len(vectors))
        self._rows = np.column_stack([vectors, squares, ones])[:n].astype(np.float32)
        right = np.column_stack([-2 * vectors, ones, squares])[n:].astype(np.float32)
        tile = max(1, _MAX_SERIAL_PRODUCT // (block_rows * width))
        tiles = np.pad(right, ((0, -len(right) % tile), (0, 0))).reshape(-1, tile, width)
        self._tiles, self._columns = np.ascontiguousarray(tiles.transpose(0, 2, 1)), len(columns)

    def lower_bounds(self, nodes: Ints) -> FloatMatrix:
        product = np.empty((len(nodes), len(self._tiles), self._tiles.shape[2]), np.float32)
        np.matmul(self._rows[nodes], self._tiles, out=product.transpose(1, 0, 2))
        squares = np.maximum(product, 0, out=product).reshape(len(nodes), -1)[:, : self._columns]
        return np.multiply(squares if self._is_squared else np.sqrt(squares), self._weight, dtype=float)


def has_rich_labels(pair: SparsePair) -> bool:
    """Return whether kernels compare the nodes by text, by sets or by embeddings."""
    if pair.nodes.needs_callback or not (len(pair.nodes.source) and len(pair.nodes.target)):
        return False
    return any(
        term.metric in ("levenshtein", "multiset", "jaccard")
        or (term.metric in _ON_VECTORS and len(features[0]) > _MAX_COORDINATES)
        for term, features in zip(
            pair.costs.node.rule.terms, pair.source.labelled.nodes.features, strict=True
        )
    )


class BulkCosts:
    """Divides the source's nodes into `blocks`, and bounds their costs. Any thread may ask for any block."""

    def __init__(self, pair: SparsePair) -> None:
        rule, source, target = pair.costs.node.rule, pair.source, pair.target
        self._columns = len(target.node_label)
        self._mismatch = rule.mismatch.cost if rule.mismatch else None
        self._terms: list[_EditDistances | _VectorDistances] = []
        block_rows = min(len(source.node_label), max(_MIN_BLOCK_ROWS, _PAIRS_PER_BLOCK // self._columns))
        max_bytes = _MAX_KEPT_BYTES / max(1, sum(term.metric == "levenshtein" for term in rule.terms))
        order = np.arange(len(source.node_label))
        for at, term in enumerate(rule.terms):
            rows, columns = (
                [graph.labelled.nodes.features[at][label] for label in graph.node_label.tolist()]
                for graph in (source, target)
            )
            if term.metric == "levenshtein":
                self._terms.append(_EditDistances(term, rows, columns, max_bytes))
                order = np.argsort([len(row) for row in rows], kind="stable")  # like lengths share a register
            elif term.metric in _ON_VECTORS:
                self._terms.append(_VectorDistances(term, rows, columns, block_rows))
        self.blocks: list[Ints] = np.split(order.astype(np.int32), range(block_rows, len(order), block_rows))
        self._locks = [threading.Lock() for _ in self.blocks]

    def lower_bounds(self, block: int) -> FloatMatrix:
        """Return a lower bound on the cost of substituting each node of the block by each target node."""
        nodes = self.blocks[block]
        with self._locks[block]:  # a second thread waits for the edit distances, rather than compute them too
            bounds = [term.lower_bounds(nodes) for term in self._terms]
        total = sum(bounds[1:], bounds[0]) if bounds else np.zeros((len(nodes), self._columns))
        return total if self._mismatch is None else np.minimum(total, self._mismatch, out=total)
