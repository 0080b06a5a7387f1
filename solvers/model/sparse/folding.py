"""Builds the sparse problem for two graphs and their costs."""

import math
from functools import cached_property

import numpy as np

from solvers.costs.labels import Labels
from solvers.costs.resolve import ResolvedCosts, ResolvedRule
from solvers.costs.tables import call_cost, substitution_table
from solvers.errors import InputError
from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs
from solvers.kernels.assignment import assign, new_assignment
from solvers.model.granularity import Precision, gain_granularity_of, precision_of
from solvers.model.sparse import costs_on_demand as field
from solvers.model.sparse.callbacks import MemoisedCallback
from solvers.model.sparse.costs_on_demand import CostsOnDemand, fill_gains, fill_substitutions
from solvers.model.sparse.graph_arrays import parallel_removals, sparse_adjacency, sparse_graph_arrays
from solvers.model.sparse.problem import SparseProblem
from solvers.model.sparse.records import LabelRecords, RecordWriter
from solvers.model.tolerance import PROMISED_GRANULARITY, rounding_error_of
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import NO_CONSTRAINTS, Constraints, Pairs

_MAX_TABLE_ENTRIES = 2**20  # a larger table of gains takes too long to fill, and misses the processor's cache
_MAX_PAIRINGS = 4_000  # of parallel edges, worked out in Python to fill a table


class SparsePair:
    """Holds two graphs with their costs, and the `SparseProblem` that they fold into."""

    def __init__(
        self,
        source: LabelledGraph,
        target: LabelledGraph,
        costs: ResolvedCosts,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        self.costs, self.constraints, self.anchors = costs, constraints, constraints.anchors
        constrained = constraints.anchors + constraints.forbidden
        self.source, self.target = both = (
            sparse_graph_arrays(source, [i for i, _ in constrained]),
            sparse_graph_arrays(target, [k for _, k in constrained]),
        )
        writer = RecordWriter()
        self.nodes = writer.add_labels(costs.node, source.nodes, target.nodes)
        edges = writer.add_labels(costs.edge, source.edges, target.edges)
        self.edges = writer.add_parallel(edges, *map(parallel_removals, both))
        values, terms = writer.finish()
        self._label_sets, self._last_node_record = self.labels(), int(self.nodes.source.max(initial=0))
        has_parallel = any(arrays.groups.parallel for arrays in both)
        self.callback = MemoisedCallback(
            self._answer, len(values), self.nodes.needs_callback or edges.needs_callback or has_parallel
        )
        entries, self._firsts = self._entries()
        forbidden = self._mark_constraints(entries, constraints)
        self.on_demand = CostsOnDemand(
            entries.ravel(), values, terms, self.callback.memo, forbidden, self.callback.address
        )
        self.full_cost = math.fsum(
            math.fsum((labels.removal * np.bincount(numbers, minlength=len(labels.removal))).tolist())
            for arrays in both
            for labels, numbers in (
                (arrays.labelled.nodes, arrays.node_label),
                (arrays.labelled.edges, arrays.edge_label),
            )
        )
        self.problem = self._problem()
        self.callback.raise_error()

    def full_image(self, image: Ints) -> Ints:
        """Add the anchors to `image` in place, and return it. No allowed pair can have taken their nodes."""
        for i, k in self.anchors:
            image[i] = k
        return image

    def problem_image(self, pairs: Pairs) -> Ints:
        """Return the map that matches these pairs of nodes and the anchors."""
        image = np.full(len(self.source.node_label), -1, np.int32)
        for i, k in pairs:
            image[i] = k
        return self.full_image(image)

    def substitutions(self, rows: Longs, columns: Longs) -> Floats:
        """Return the cost of substituting each source record in `rows` by the one beside it in `columns`."""
        costs = np.empty(len(rows))
        fill_substitutions(self.on_demand, rows, columns, costs)
        return costs

    def pair_edges(self, labels: Longs, others: Longs) -> tuple[Ints, float]:
        """Return the best pairing of parallel edges with these labels, and its cost."""
        rows, columns = self.edges.source[labels], self.edges.target[others]
        cost = self.substitutions(rows.repeat(len(columns)), np.tile(columns, len(rows)))
        cost = cost.reshape(len(rows), len(columns))
        delete, insert = self.on_demand.values[rows], self.on_demand.values[columns]
        work = new_assignment(*cost.shape)
        assign(np.maximum(np.add.outer(delete, insert) - cost, -1.0), len(rows), len(columns), work)
        paired = work.image >= 0
        left = delete[~paired].sum() + insert[work.preimage < 0].sum()
        return work.image, float(cost[paired, work.image[paired]].sum() + left)

    def labels(self) -> list[tuple[ResolvedRule, LabelRecords, Labels, Labels]]:
        """Return the rule, the records, and both graphs' labels, for nodes and then for edges."""
        source, target = self.source.labelled, self.target.labelled
        return [
            (self.costs.node, self.nodes, source.nodes, target.nodes),
            (self.costs.edge, self.edges, source.edges, target.edges),
        ]

    def _entries(self) -> tuple[Longs, list[int]]:
        """Return the entries of the costs on demand, and where each of their four runs starts.

        The runs are the source's classes, the target's classes, the source's kinds and the target's kinds.
        """
        classes, kinds = [], []
        for arrays, node_records, edge_records in (
            (self.source, self.nodes.source, self.edges.source),
            (self.target, self.nodes.target, self.edges.target),
        ):
            group_records = np.append(edge_records, -1)  # so that the type -1 has the record -1
            labels, loops = arrays.node_label[arrays.examples], arrays.arcs.loop[arrays.examples]
            classes.append(np.stack([node_records[labels], group_records[loops]], 1))
            kinds.append(group_records[arrays.arcs.kinds])
        records = np.vstack(classes + kinds)
        firsts = np.cumsum([0, *map(len, classes + kinds)]).tolist()
        return np.column_stack([records, np.full(len(records), field.UNCONSTRAINED)]), firsts

    def _mark_constraints(self, entries: Longs, constraints: Constraints) -> Longs:
        """Mark the classes of constrained nodes in `entries`, and return the keys of the forbidden pairs."""

        def classes(pairs: Pairs) -> tuple[Longs, Longs]:
            i, k = np.array(pairs, np.int64).reshape(-1, 2).T
            rows, columns = self.source.node_class[i], self.target.node_class[k]
            return rows.astype(np.int64), self._firsts[1] + columns.astype(np.int64)

        a, b = classes(constraints.forbidden)
        entries[a, field.CONSTRAINT] = entries[b, field.CONSTRAINT] = field.SOME_FORBIDDEN
        anchored, partners = classes(constraints.anchors)
        entries[anchored, field.CONSTRAINT], entries[partners, field.CONSTRAINT] = partners, anchored
        return np.sort(a * entries.size + b)

    def _problem(self) -> SparseProblem:
        firsts, (source, target) = self._firsts, (self.source, self.target)
        sides = sparse_adjacency(source, firsts[0], firsts[2]), sparse_adjacency(target, firsts[1], firsts[3])
        pairings = len(source.groups.parallel) * len(self.edges.target)
        pairings += len(target.groups.parallel) * len(self.edges.source)
        edges_need_callback = self.edges.needs_callback or pairings > _MAX_PAIRINGS
        has_loops = all((arrays.arcs.loop >= 0).any() for arrays in (source, target))
        node_table = self._table(
            True, firsts[:3], self.nodes.needs_callback or (has_loops and edges_need_callback)
        )
        edge_table = self._table(False, firsts[2:], edges_need_callback)
        self.needs_callback = self.nodes.needs_callback or edges_need_callback
        self.anchors_gain = self._anchors_gain()
        base_cost = self.full_cost - self.anchors_gain
        self._scale = max(base_cost, self.full_cost)
        precision = self._precision(self.nodes.cost_values, self.edges.cost_values)
        if precision.gain_granularity and node_table.size and edge_table.size:
            gain_granularity = gain_granularity_of(
                node_table.ravel(), edge_table.ravel(), -math.inf, precision.cost_granularity
            )
            precision = precision._replace(gain_granularity=gain_granularity)
        flip = int(source.labelled.graph.directed)
        return SparseProblem(*sides, node_table, edge_table, self.on_demand, flip, base_cost, *precision, 0.0)

    def precision_so_far(self) -> Precision:
        """Return the precision of the costs computed so far, for a search that has computed all that it uses.

        The answers of Python may turn out to have a granularity.
        """
        sides = self.nodes, self.edges
        if not any(each.needs_callback for each in sides):
            return Precision(
                self.problem.cost_granularity, self.problem.gain_granularity, self.problem.rounding_error
            )
        cost_values = [self.callback.answers() if each.needs_callback else each.cost_values for each in sides]
        removals = [labels.removal for _, _, *both in self.labels() for labels in both]
        return self._precision(*cost_values, *removals, self._mismatches)

    def _precision(self, *cost_values: Floats | None) -> Precision:
        terms = (
            max(len(arrays.node_label) + len(arrays.edge_label) for arrays in (self.source, self.target)) + 1
        )
        known = [each for each in cost_values if each is not None]
        if len(known) < len(cost_values):
            return Precision(0.0, 0.0, rounding_error_of(self._scale, terms))
        max_edge_cost = max(
            arrays.labelled.edges.removal.max(initial=0) for arrays in (self.source, self.target)
        )
        return precision_of(
            known[::-1], self._scale, terms, PROMISED_GRANULARITY * (max_edge_cost or self._scale / terms)
        )

    @property
    def _mismatches(self) -> Floats:
        return np.array(
            [each.rule.mismatch.cost for each in (self.costs.node, self.costs.edge) if each.rule.mismatch],
            float,
        )

    @cached_property
    def removals(self) -> Floats:
        """Return the cost of removing each class of nodes and kind of arcs, by entry."""
        records = self.on_demand.entries.reshape(-1, 3)[:, :2]
        return np.asarray(self.on_demand.values[records.clip(0)].sum(axis=1))  # the first value is 0

    @property
    def loops_removal(self) -> float:
        """Return what deleting and inserting all loops costs."""
        sides = (self.source, self.edges.source), (self.target, self.edges.target)
        return float(
            sum(
                self.on_demand.values[records[arrays.arcs.loop[arrays.arcs.loop >= 0]]].sum()
                for arrays, records in sides
            )
        )

    def _table(self, of_nodes: bool, firsts: list[int], needs_callback: bool) -> FloatMatrix:
        """Return the gains of all classes or of all kinds, or an empty table if it would be large or slow."""
        first, middle, end = firsts
        fits = not needs_callback and (middle - first) * (end - middle) <= _MAX_TABLE_ENTRIES
        table = np.empty((middle - first, end - middle) if fits else (0, 0))
        fill_gains(self.on_demand, of_nodes, first, middle, table)
        return table

    def _anchors_gain(self) -> float:
        """Return what the anchored nodes and their loops gain, or raise `InputError` if one is barred."""
        entries, values = self.on_demand.entries.reshape(-1, 3), self.on_demand.values
        i, k = np.array(self.anchors, np.int64).reshape(-1, 2).T
        rows, columns = (
            entries[self.source.node_class[i]],
            entries[self._firsts[1] + self.target.node_class[k]],
        )
        both_loop = np.minimum(rows[:, field.SECOND_RECORD], columns[:, field.SECOND_RECORD]) >= 0
        gains = []
        for a, b in (
            (rows[:, field.FIRST_RECORD], columns[:, field.FIRST_RECORD]),
            (rows[both_loop, 1], columns[both_loop, 1]),
        ):
            gains.append(values[a] + values[b] - self.substitutions(a.copy(), b.copy()))
        self.callback.raise_error()
        barred = np.flatnonzero(gains[0] == -math.inf)
        if len(barred):
            raise InputError(f"anchors[{barred[0]}]", "the costs do not allow this match")
        return math.fsum([*gains[0].tolist(), *gains[1].clip(0).tolist()])

    def _answer(self, a: int, b: int) -> float:
        """Compute in Python the cost of substituting record `a` by record `b`."""
        resolved, _, source, target = self._label_sets[0 if a <= self._last_node_record else 1]
        row, column = (int(self.on_demand.values.item(record + field.NUMBER)) for record in (a, b))
        if min(row, column) >= 0 and callable(function := resolved.rule.substitute):
            return call_cost(function, resolved, source.examples[row], target.examples[column])
        if min(row, column) >= 0:
            return substitution_table(resolved, _only(source, row), _only(target, column)).item()
        labels, others = (
            np.array([number] if number >= 0 else arrays.groups.parallel[-1 - number])
            for number, arrays in ((row, self.source), (column, self.target))
        )
        return self.pair_edges(labels, others)[1]


def _only(labels: Labels, label: int) -> Labels:
    part = slice(label, label + 1)
    return labels._replace(examples=labels.examples[part], features=[each[part] for each in labels.features])
