"""Computes each metric as a table over the features of the source's labels and of the target's."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from itertools import chain, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.costs.features import ItemSet
from solvers.costs.spec import Term

Table = NDArray[np.float64]
LIBRARIES = dict.fromkeys(("euclidean", "manhattan", "cosine"), "scipy.spatial.distance")
LIBRARIES["levenshtein"] = "rapidfuzz.process"
LIBRARIES["jaccard"] = "scipy.sparse"


def libraries_for(terms: Iterable[Term]) -> set[str]:
    """Return the names of the modules that these terms' metrics import.

    They are slow to import, so the caller loads them before a search's clock starts, and checking a request
    never loads them.
    """
    return {LIBRARIES[term.metric] for term in terms if term.metric in LIBRARIES}


def measure(term: Term, rows: Sequence[Any], columns: Sequence[Any]) -> Table:
    """Return the unweighted metric between each of `rows` and each of `columns`. Neither may be empty."""
    match term.metric:
        case "equality":
            return differ(rows, columns).astype(float)
        case "levenshtein":
            return _levenshtein(rows, columns)
        case "multiset":
            return _multiset(rows, columns)
        case "jaccard":
            return _jaccard(rows, columns)
        case "table":
            return _looked_up(term, rows, columns)
        case "angle":
            return _angle(np.array(rows), np.array(columns), term.full_turn)
        case "cosine":
            return _cosine(np.array(rows), np.array(columns))
    return _distances(rows, columns, "cityblock" if term.metric == "manhattan" else "euclidean")


def differ(rows: Sequence[Hashable], columns: Sequence[Hashable]) -> NDArray[np.bool_]:
    """Return a table that is true where a row's key differs from a column's."""
    numbers = {key: number for number, key in enumerate(rows)}
    return np.not_equal.outer([numbers[key] for key in rows], [numbers.get(key, -1) for key in columns])


def _distances(rows: Any, columns: Any, metric: str) -> Table:
    from scipy.spatial.distance import cdist

    return cdist(rows, columns, metric)


def directions(vectors: Table) -> Table:
    """Scale the vectors to unit length.

    Zero vectors get an axis of their own, so they are at right angles to all the rest.
    """
    largest = np.abs(vectors).max(axis=1, keepdims=True, initial=0)
    vectors = np.hstack([vectors / np.where(largest > 0, largest, 1), largest == 0])
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _cosine(rows: Table, columns: Table) -> Table:
    # Unlike 1 - a.b, this is exactly 0 for equal vectors.
    return _distances(directions(rows), directions(columns), "sqeuclidean") / 2


def _angle(rows: Table, columns: Table, full_turn: float) -> Table:
    total = np.zeros((len(rows), len(columns)))
    for first, second in zip(rows.T, columns.T, strict=True):
        apart = np.abs(np.subtract.outer(first, second)) % full_turn
        total += np.minimum(apart, full_turn - apart)
    return total


def comparable_sequences(rows: Sequence[Any], columns: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    """Return both lists for RapidFuzz: as they are if all are text, and else with numbered items."""
    if all(isinstance(sequence, str) for sequence in (*rows, *columns)):
        return rows, columns
    # RapidFuzz compares items by hash, and Python's hashes of -1 and -2 are equal.
    numbers: dict[Hashable, int] = {}
    rows, columns = (
        [[numbers.setdefault(item, len(numbers)) for item in sequence] for sequence in side]
        for side in (rows, columns)
    )
    return rows, columns


def _levenshtein(rows: Sequence[Any], columns: Sequence[Any]) -> Table:
    from rapidfuzz.distance import Levenshtein
    from rapidfuzz.process import cdist

    rows, columns = comparable_sequences(rows, columns)
    return np.asarray(cdist(rows, columns, scorer=Levenshtein.distance, dtype=np.float64))


def _multiset(rows: Sequence[Mapping[Hashable, int]], columns: Sequence[Mapping[Hashable, int]]) -> Table:
    """Return the size of the symmetric difference of each row's multiset and each column's."""
    holders: dict[Hashable, tuple[list[int], list[int]]] = {}
    for column, counts in enumerate(columns):
        for item, amount in counts.items():
            places, amounts = holders.setdefault(item, ([], []))
            places.append(column)
            amounts.append(amount)
    held = {item: np.array(lists) for item, lists in holders.items()}
    table = np.add.outer(*([float(sum(counts.values())) for counts in side] for side in (rows, columns)))
    for row, counts in enumerate(rows):
        for item in counts.keys() & held.keys():
            table[row, held[item][0]] -= 2 * np.minimum(held[item][1], counts[item])
    return table


def _jaccard(rows: Sequence[ItemSet], columns: Sequence[ItemSet]) -> Table:
    """Return one minus the Jaccard index: of the positions for bit vectors of one length, else of items."""
    row_bits, column_bits = (np.array([each.bits for each in side]) for side in (rows, columns))
    by_positions = np.equal.outer(row_bits, column_bits) & (column_bits >= 0)
    if by_positions.all():
        return _set_distances([each.positions for each in rows], [each.positions for each in columns])
    table = _set_distances([each.items for each in rows], [each.items for each in columns])
    if by_positions.any():
        positions = ([each.positions for each in side] for side in (rows, columns))
        np.copyto(table, _set_distances(*positions), where=by_positions)
    return table


def _set_distances(rows: Sequence[Collection[Hashable]], columns: Sequence[Collection[Hashable]]) -> Table:
    """Return the share of each two sets' union that they do not have in common, by a product of matrices."""
    from scipy.sparse import csr_array

    numbers: defaultdict[Hashable, int] = defaultdict(count().__next__)
    sizes = np.fromiter(map(len, chain(rows, columns)), np.int64)
    items = np.fromiter(map(numbers.__getitem__, chain(*rows, *columns)), np.int64)
    starts = np.append(0, sizes.cumsum())
    holds = csr_array((np.ones(len(items)), items, starts), shape=(len(sizes), len(numbers) + 1))
    common = (holds[: len(rows)] @ holds[len(rows) :].T).toarray(order="C")
    union = np.add.outer(sizes[: len(rows)], sizes[len(rows) :]) - common
    return np.asarray((union - common) / np.maximum(union, 1))


def _looked_up(term: Term, rows: Sequence[Any], columns: Sequence[Any]) -> Table:
    """Look each pair of labels up in the term's table.

    A pair that is listed in one order only costs the same in the other. Equal labels cost 0 unless listed.
    """
    table = differ([label for _, label in rows], [label for _, label in columns]).astype(float)
    table *= 1.0 if term.default is None else term.default
    row_places, column_places = _places(rows), _places(columns)
    entries = [(a, b, cost) for a, costs in (term.table or {}).items() for b, cost in costs.items()]
    for a, b, cost in [(b, a, cost) for a, b, cost in entries] + entries:
        if a in row_places and b in column_places:
            table[np.ix_(row_places[a], column_places[b])] = cost
    return table


def _places(features: Sequence[Any]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, (key, _) in enumerate(features):
        places.setdefault(key, []).append(place)
    return places
