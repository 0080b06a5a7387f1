"""Checks a batch in full, without the compiled code."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.batches.batch_fields import BatchRequest
from solvers.batches.denominators import UNNORMALIZED, Denominators, graph_sizes
from solvers.batches.graph_list import GraphList
from solvers.batches.plan import PartPlan
from solvers.batches.results import Heading
from solvers.batches.single import place_of
from solvers.batches.vocabulary import read_vocabulary
from solvers.costs.labels import Labels
from solvers.costs.properties import is_reflexive, is_symmetric
from solvers.costs.resolve import ResolvedCosts, resolve_costs
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.tables import check_comparable
from solvers.errors import InputError
from solvers.graphs.graph import Graph, check_same_direction
from solvers.graphs.limits import Limits
from solvers.graphs.packed.pack import Pack
from solvers.requests.catalogue import Method, Options, find_method
from solvers.requests.checking import LabelledGraph, check_table_size, label_graph
from solvers.runtime.garbage import without_collecting
from solvers.schema import validate

_LISTS = ("graphs", "targets")
# A part costs the service some milliseconds, so work that is quick is divided less finely.
# A kept collection with at most so many nodes on average is filtered quickly, and gets large shards.
_SMALL_GRAPH = 64
_MIN_QUICK_SHARD = 100_000
# Pairs of graphs with at most so many nodes take microseconds, and get large parts.
_TINY_GRAPH = 10
_MIN_TINY_PART = 2**14
# `check_table_size` counts three tables of floats: of node labels, of edge labels, and of merged edges.
_TABLE_BYTES_PER_ENTRY = 3 * 8


class BatchSide:
    """Holds a batch's sources or its targets, with their labels under its costs.

    Indexing prepares one graph for a full search.
    """

    def __init__(self, graphs: GraphList, costs: ResolvedCosts, is_source: bool) -> None:
        self.graphs = graphs
        self.nodes = read_vocabulary(graphs, costs.node, is_source)
        self.edges = read_vocabulary(graphs, costs.edge, is_source)
        self._costs, self._is_source = costs, is_source

    def __len__(self) -> int:
        return len(self.graphs)

    def __getitem__(self, index: int) -> LabelledGraph:
        return label_graph(self.graphs[index], self._costs, self._is_source)

    def is_small(self, nodes: int) -> bool:
        """Return whether no graph has more than so many nodes."""
        return bool(self.graphs.pack.sizes[0][self.graphs.pack.largest[0]] <= nodes)

    @cached_property
    def largest(self) -> list[Graph]:
        """Return the graph with the most nodes and the one with the most edges, once if they are the same."""
        return self.graphs.often_read(set(self.graphs.pack.largest))


@dataclass(slots=True)
class CheckedBatch:
    """Holds a batch that has passed every check. Its `request` no longer holds the graphs or the pairs."""

    request: BatchRequest
    sources: BatchSide
    targets: BatchSide
    pairs: NDArray[np.int32] | None  # a row for each, if they are listed
    costs: ResolvedCosts
    method: Method
    options: Options
    denominators: Denominators

    @property
    def plan(self) -> PartPlan:
        """Return the plan that has all pairs in one part."""
        k, threshold = self.request.k, self.request.threshold
        if self.pairs is not None:
            return PartPlan(
                len(self.pairs), 1, None, threshold, mirrored=False, skips_diagonal=False, listed=True
            )
        rules, all_pairs = (self.costs.node.rule, self.costs.edge.rule), self.request.targets is None
        is_search = k is not None or threshold is not None
        return PartPlan(
            len(self.sources),
            len(self.targets),
            None if k is None else min(k, len(self.targets)),
            threshold,
            # Under `k`, a pair's two graphs have different cutoffs.
            mirrored=all_pairs and k is None and all(map(is_symmetric, rules)),
            skips_diagonal=all_pairs and (is_search or all(map(is_reflexive, rules))),
        )

    @property
    def plan_for_workers(self) -> PartPlan:
        """Return the plan divided into parts, which are fewer where every pair is quick."""
        if self.method.name != "auto":
            return self.plan.split()
        pack = self.targets.graphs.pack
        is_quick = self.targets.graphs.is_kept and len(pack.arrays.node_attribute_set) <= _SMALL_GRAPH * len(
            pack
        )
        are_tiny = self.sources.is_small(_TINY_GRAPH) and self.targets.is_small(_TINY_GRAPH)
        return self.plan.split(_MIN_QUICK_SHARD if is_quick else 1, _MIN_TINY_PART if are_tiny else 1)

    @property
    def deciding_threshold(self) -> float | None:
        """Return the threshold of listed pairs, which only have to be placed on one side of it, or None."""
        return None if self.pairs is None else self.request.threshold

    def place_of(self, row: int, column: int) -> tuple[int, int] | None:
        """Return the row and column under which a pair is recorded, or None if it is not a listed pair."""
        return place_of(self.plan, self.pairs, row, column)

    @property
    def heading(self) -> Heading:
        names, target_names = self.sources.graphs.pack.names, self.targets.graphs.pack.names
        costs = self.costs
        return Heading(names, target_names, costs.describe(), costs.warnings, self.pairs, self.denominators)


@without_collecting
def check_batch(data: Any, limits: Limits | None = None) -> CheckedBatch:
    """Check a request's fields and return the batch, or raise an `InputError` that names the first fault.

    `graphs` and `targets` may each be a `Pack`.
    """
    kept = {name: data[name] for name in _LISTS if isinstance(data.get(name), Pack)}
    request = validate(BatchRequest, data | {name: [None] for name in kept})
    method = find_method(request.method)
    options = validate(method.options, request.options or {}, "options")
    given = {"graphs": request.graphs, "targets": request.targets} | kept
    lists = [GraphList(graphs, name, limits) for name, graphs in given.items() if graphs is not None]
    lists[0].direct_like(lists[-1], limits)
    lists[-1].direct_like(lists[0], limits)
    check_same_direction(lists[0].samples[0], lists[-1].samples[0])
    pairs = _listed_pairs(request, lists[0], lists[-1])
    samples = [graph for graphs in lists for graph in graphs.samples]
    costs = resolve_costs(request.costs, samples, [remark for graphs in lists for remark in graphs.remarks])
    _refuse_explicit_costs(costs)
    sources = targets = BatchSide(lists[0], costs, True)
    if len(lists) > 1 or any(each.rule.insert != each.rule.delete for each in (costs.node, costs.edge)):
        targets = BatchSide(lists[-1], costs, False)
    for resolved in (costs.node, costs.edge):
        _check_comparable(resolved, sources, targets)
    _check_sizes(sources, targets, method, options, limits)
    no_targets: list[Any] | None = None if request.targets is None else []
    emptied = request.model_copy(update={"graphs": [], "targets": no_targets, "pairs": None})
    denominators = UNNORMALIZED
    if normalize := request.normalize:
        rules = costs.node, costs.edge
        sizes = graph_sizes(normalize, lists[0], rules, True), graph_sizes(normalize, lists[-1], rules, False)
        denominators = Denominators(normalize, *sizes)
    return CheckedBatch(emptied, sources, targets, pairs, costs, method, options, denominators)


def _listed_pairs(request: BatchRequest, *lists: GraphList) -> NDArray[np.int32] | None:
    """Return the request's `pairs` as an array, after checking that each names two graphs that exist."""
    if request.pairs is None:
        return None
    if request.k is not None:
        raise InputError("k", "listed pairs have no neighbours; give `pairs` or `k`")
    pairs = np.array(request.pairs, np.int32)
    out_of_range = np.argwhere(pairs >= [len(graphs) for graphs in lists])
    if len(out_of_range):
        place, end = out_of_range[0].tolist()
        reason = f"is {pairs[place, end]}, but the last of `{lists[end].field}` is {len(lists[end]) - 1}"
        raise InputError(f"pairs[{place}][{end}]", reason)
    return pairs


def _refuse_explicit_costs(costs: ResolvedCosts) -> None:
    for resolved in (costs.node, costs.edge):
        if resolved.rule.is_positional:
            reason = "an explicit matrix or vector fits one pair only; give a batch its costs by attribute"
            raise InputError(f"costs.{resolved.kind}", reason)


def _check_comparable(resolved: ResolvedRule, *sides: BatchSide) -> None:
    """Raise an `InputError` that names a graph, if the rule cannot compare all labels with each other.

    All labels are checked at once. Only on a fault is each graph checked against the first that has any.
    """
    is_node = resolved.kind == "node"
    vocabularies = [side.nodes if is_node else side.edges for side in sides]
    try:
        check_comparable(resolved, *(vocabulary.labels for vocabulary in vocabularies))
    except InputError:
        first: Labels | None = None
        for side, vocabulary in zip(sides, vocabularies, strict=True):
            for index in vocabulary.first_holders():
                labelled = side[index]
                labels = labelled.nodes if is_node else labelled.edges
                first = first or labels
                try:
                    check_comparable(resolved, first, labels)
                except InputError as error:
                    raise InputError(labelled.graph.name, f"for {error.field}, {error.reason}") from None
        raise


def _check_sizes(
    sources: BatchSide, targets: BatchSide, method: Method, options: Options, limits: Limits | None
) -> None:
    """Raise an error if the largest pairs are too large for the method's options, or for the limits."""
    for source in sources.largest:
        for target in targets.largest:
            options.check_fits(source, target)
    if not limits:
        return
    # No graph has more labels than elements, so most batches pass without counting their labels.
    sizes = [[max(len(g.ids), 2 * len(g.ends)) + 1 for g in side.largest] for side in (sources, targets)]
    if _TABLE_BYTES_PER_ENTRY * max(sizes[0]) * max(sizes[1]) <= limits.table_bytes:
        return
    for labelled in _most_labelled(sources):
        for other in _most_labelled(targets):
            if not method.is_sparse_for(labelled.graph, other.graph):
                check_table_size(labelled, other, limits)


def _most_labelled(side: BatchSide) -> list[LabelledGraph]:
    """Return the graphs with the most nodes, edges, node labels and edge labels."""
    found = set(side.graphs.pack.largest)
    for vocabulary, sizes in zip((side.nodes, side.edges), side.graphs.pack.sizes, strict=True):
        if count := len(vocabulary.labels.examples):
            held = (
                np.repeat(np.arange(len(sizes)) * count, sizes) + vocabulary.label[vocabulary.attribute_set]
            )
            found.add(int(np.bincount(np.unique(held) // count).argmax()))
    return [side[index] for index in sorted(found)]
