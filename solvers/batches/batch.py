"""Checks a batch in full, without the compiled code."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.batches.batch_fields import BatchRequest
from solvers.batches.graph_list import GraphList
from solvers.batches.plan import PartPlan
from solvers.batches.results import Heading
from solvers.batches.single import place_of
from solvers.batches.vocabulary import Vocabulary, read_vocabulary
from solvers.costs.properties import is_reflexive, is_symmetric
from solvers.costs.resolve import ResolvedCosts, resolve_costs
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
_SMALL_GRAPH = 64  # nodes, on average
_MIN_QUICK_SHARD = 100_000
_TINY_GRAPH = 10  # nodes, at the most
_MIN_TINY_PART = 2**14


class BatchSide:
    """A batch's sources or its targets, under its costs. Indexing prepares one graph for a full search."""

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
        """Whether no graph has more."""
        return bool(self.graphs.pack.sizes[0][self.graphs.pack.largest[0]] <= nodes)

    @cached_property
    def largest(self) -> list[Graph]:
        """By nodes, and by edges."""
        return self.graphs.often_read(set(self.graphs.pack.largest))


@dataclass(slots=True)
class CheckedBatch:
    """A batch that can be solved. Its request no longer holds the graphs or the pairs."""

    request: BatchRequest
    sources: BatchSide
    targets: BatchSide
    pairs: NDArray[np.int32] | None  # a row for each, if they are listed
    costs: ResolvedCosts
    method: Method
    options: Options

    @property
    def plan(self) -> PartPlan:
        k, threshold = self.request.k, self.request.threshold
        if self.pairs is not None:
            return PartPlan(len(self.pairs), 1, None, threshold, False, False, listed=True)
        rules, all_pairs = (self.costs.node.rule, self.costs.edge.rule), self.request.targets is None
        is_search = k is not None or threshold is not None
        return PartPlan(
            len(self.sources),
            len(self.targets),
            k and min(k, len(self.targets)),
            threshold,
            # Under `k`, a pair's two graphs have different cut-offs.
            mirrored=all_pairs and k is None and all(map(is_symmetric, rules)),
            skips_diagonal=all_pairs and (is_search or all(map(is_reflexive, rules))),
        )

    @property
    def plan_for_workers(self) -> PartPlan:
        """A part costs the service milliseconds, in which the compiled loop searches many small graphs."""
        if self.method.name != "auto":
            return self.plan.split()
        pack = self.targets.graphs.pack
        is_quick = self.targets.graphs.is_kept and len(pack.arrays.node_sort) <= _SMALL_GRAPH * len(pack)
        are_tiny = self.sources.is_small(_TINY_GRAPH) and self.targets.is_small(_TINY_GRAPH)
        return self.plan.split(_MIN_QUICK_SHARD if is_quick else 1, _MIN_TINY_PART if are_tiny else 1)

    @property
    def deciding_threshold(self) -> float | None:
        """The threshold, where a pair only has to be placed on one side of it."""
        return None if self.pairs is None else self.request.threshold

    def place_of(self, row: int, column: int) -> tuple[int, int] | None:
        """Where the records have this pair, unless the batch leaves it out."""
        return place_of(self.plan, self.pairs, row, column)

    @property
    def heading(self) -> Heading:
        names = (side.graphs.pack.names for side in (self.sources, self.targets))
        return Heading(next(names), next(names), self.costs.describe(), self.costs.warnings, self.pairs)


@without_collecting
def check_batch(data: Any, limits: Limits | None = None) -> CheckedBatch:
    """The batch for a request's fields, or an `InputError` that names the first fault.

    `graphs` and `targets` may each be a `Pack`.
    """
    kept = {name: data[name] for name in _LISTS if isinstance(data.get(name), Pack)}
    request = validate(BatchRequest, data | {name: [None] for name in kept})
    method = find_method(request.method)
    options = validate(method.options, request.options or {}, "options")
    given = {name: kept.get(name, getattr(request, name)) for name in _LISTS}
    lists = [GraphList(graphs, name, limits) for name, graphs in given.items() if graphs is not None]
    check_same_direction(lists[0].samples[0], lists[-1].samples[0])
    pairs = _listed_pairs(request, lists[0], lists[-1])
    samples = [graph for graphs in lists for graph in graphs.samples]
    costs = resolve_costs(request.costs, samples, [remark for graphs in lists for remark in graphs.remarks])
    _refuse_explicit_costs(costs)
    sources = targets = BatchSide(lists[0], costs, True)
    if len(lists) > 1 or any(each.rule.insert != each.rule.delete for each in (costs.node, costs.edge)):
        targets = BatchSide(lists[-1], costs, False)
    _check_comparable(costs, sources, targets)
    _check_sizes(sources, targets, method, options, limits)
    emptied = request.model_copy(update={"graphs": [], "targets": request.targets and [], "pairs": None})
    return CheckedBatch(emptied, sources, targets, pairs, costs, method, options)


def _listed_pairs(request: BatchRequest, *lists: GraphList) -> NDArray[np.int32] | None:
    if request.pairs is None:
        return None
    if request.k is not None:
        raise InputError("k", "listed pairs have no neighbours; give `pairs` or `k`")
    pairs = np.array(request.pairs, np.int32)
    for place, end in np.argwhere(pairs >= [len(graphs) for graphs in lists])[:1].tolist():
        reason = f"is {pairs[place, end]}, but the last of `{lists[end].field}` is {len(lists[end]) - 1}"
        raise InputError(f"pairs[{place}][{end}]", reason)
    return pairs


def _refuse_explicit_costs(costs: ResolvedCosts) -> None:
    for resolved in (costs.node, costs.edge):
        if resolved.rule.is_positional:
            reason = "an explicit matrix or vector fits one pair only; give a batch its costs by attribute"
            raise InputError(f"costs.{resolved.kind}", reason)


def _check_comparable(costs: ResolvedCosts, *sides: BatchSide) -> None:
    """On a fault, each graph is held against the first that has any labels, so that it has an index."""
    for resolved, name in ((costs.node, "nodes"), (costs.edge, "edges")):
        vocabularies: list[Vocabulary] = [getattr(side, name) for side in sides]
        try:
            check_comparable(resolved, *(vocabulary.labels for vocabulary in vocabularies))
        except InputError:
            first = None
            for side, vocabulary in zip(sides, vocabularies, strict=True):
                for labelled in map(side.__getitem__, vocabulary.first_holders()):
                    first = first or getattr(labelled, name)
                    try:
                        check_comparable(resolved, first, getattr(labelled, name))
                    except InputError as error:
                        raise InputError(labelled.graph.name, f"for {error.field}, {error.reason}") from None
            raise


def _check_sizes(
    sources: BatchSide, targets: BatchSide, method: Method, options: Options, limits: Limits | None
) -> None:
    for source in sources.largest:
        for target in targets.largest:
            options.check_fits(source, target)
    if not limits:
        return
    sizes = [[max(len(g.ids), 2 * len(g.ends)) + 1 for g in side.largest] for side in (sources, targets)]
    if 3 * 8 * max(sizes[0]) * max(sizes[1]) <= limits.table_bytes:
        return
    for labelled in _most_labelled(sources):
        for other in _most_labelled(targets):
            if not method.is_sparse_for(labelled.graph, other.graph):
                check_table_size(labelled, other, limits)


def _most_labelled(side: BatchSide) -> list[LabelledGraph]:
    """The largest by each measure."""
    found = set(side.graphs.pack.largest)
    for vocabulary, sizes in zip((side.nodes, side.edges), side.graphs.pack.sizes, strict=True):
        if count := len(vocabulary.labels.examples):
            held = np.repeat(np.arange(len(sizes)) * count, sizes) + vocabulary.label[vocabulary.sort]
            found.add(int(np.bincount(np.unique(held) // count).argmax()))
    return [side[index] for index in sorted(found)]
