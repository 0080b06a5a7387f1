"""Builds the sparse problem for two graphs and their costs."""

import math
from functools import cached_property

import numpy as np

from solvers.costs.labels import ON_VECTORS, Labels
from solvers.costs.resolve import ResolvedCosts, ResolvedRule
from solvers.costs.tables import call_cost, substitution_table
from solvers.errors import InputError
from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Longs
from solvers.model.granularity import gain_granularity_of
from solvers.model.removals import PairSize
from solvers.model.sparse import costs_on_demand as field
from solvers.model.sparse.callbacks import MemoisedCallback
from solvers.model.sparse.costs_on_demand import CostsOnDemand, fill_gains, substitutions
from solvers.model.sparse.exactness import SampledCosts, SparsePrecision, sparse_removals
from solvers.model.sparse.graph_arrays import parallel_removals, sparse_adjacency, sparse_graph_arrays
from solvers.model.sparse.group_pairing import GroupPairing
from solvers.model.sparse.problem import SparseProblem
from solvers.model.sparse.records import LabelRecords, RecordWriter
from solvers.requests.checking import LabelledGraph
from solvers.requests.constraints import NO_CONSTRAINTS, Constraints, Pairs

_MAX_TABLE_ENTRIES = 2**20  # a larger table of gains takes too long to fill, and misses the processor's cache


class SparsePair:
    """Holds two graphs with their costs, and the `SparseProblem` that they fold into.

    `seconds` is the time that the search will have. A user's function fills a table only if it can do so by
    `table_deadline`, a reading of `time.monotonic`; else it is called on demand.
    """

    def __init__(
        self,
        source: LabelledGraph,
        target: LabelledGraph,
        costs: ResolvedCosts,
        constraints: Constraints = NO_CONSTRAINTS,
        seconds: float = math.inf,
        table_deadline: float = math.inf,
    ) -> None:
        self.costs, self.constraints, self.anchors = costs, constraints, constraints.anchors
        constrained = constraints.anchors + constraints.forbidden
        self.source = sparse_graph_arrays(source, [i for i, _ in constrained])
        self.target = sparse_graph_arrays(target, [k for _, k in constrained])
        writer = RecordWriter()
        self.nodes = writer.add_labels(costs.node, source.nodes, target.nodes, table_deadline)
        single_edges = writer.add_labels(costs.edge, source.edges, target.edges, table_deadline)
        self.edges = writer.add_parallel(
            single_edges, parallel_removals(self.source), parallel_removals(self.target)
        )
        values, terms = writer.finish()
        self._label_sets, self._last_node_record = self.labels(), int(self.nodes.source.max(initial=0))
        has_parallel = bool(self.source.groups.parallel or self.target.groups.parallel)
        self.callback = MemoisedCallback(
            self._answer, len(values), self.nodes.needs_callback or self.edges.needs_callback or has_parallel
        )
        entries, self._firsts = self._entries()
        forbidden = self._mark_constraints(entries, constraints)
        self.on_demand = CostsOnDemand(
            entries.ravel(), values, terms, self.callback.memo, forbidden, self.callback.address
        )
        self.pairing = GroupPairing(
            self.on_demand, self.edges, self.source.groups, self.target.groups, seconds
        )
        self.edges_need_callback = self.edges.needs_callback or not self.pairing.fits_table
        self.needs_callback = self.nodes.needs_callback or self.edges_need_callback
        self.full_cost = self._total_removal()
        self.problem = self._problem(
            SampledCosts(self.on_demand, self.nodes, self.callback),
            SampledCosts(self.on_demand, single_edges, self.callback),
        )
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

    def _total_removal(self) -> float:
        """Return the cost of deleting the source and inserting the target, at the records' present costs."""
        values, totals = self.on_demand.values, []
        for records, labels in (
            (self.nodes.source, self.source.node_label),
            (self.edges.source, self.source.edge_label),
            (self.nodes.target, self.target.node_label),
            (self.edges.target, self.target.edge_label),
        ):
            totals.append(math.fsum((values[records] * np.bincount(labels, minlength=len(records))).tolist()))
        return math.fsum(totals)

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
        if not (constraints.anchors or constraints.forbidden):
            return np.zeros(0, np.int64)

        def classes(pairs: Pairs) -> tuple[Longs, Longs]:
            i, k = np.array(pairs, np.int64).reshape(-1, 2).T
            rows, columns = self.source.node_class[i], self.target.node_class[k]
            return rows.astype(np.int64), self._firsts[1] + columns.astype(np.int64)

        a, b = classes(constraints.forbidden)
        entries[a, field.CONSTRAINT] = entries[b, field.CONSTRAINT] = field.SOME_FORBIDDEN
        anchored, partners = classes(constraints.anchors)
        entries[anchored, field.CONSTRAINT], entries[partners, field.CONSTRAINT] = partners, anchored
        return np.sort(a * entries.size + b)

    def _problem(self, nodes: SampledCosts, edges: SampledCosts) -> SparseProblem:
        """Factor out huge removals, fill those tables of gains that are small, and find the precision."""
        firsts, source, target = self._firsts, self.source, self.target
        edge_removals = [source.labelled.edges.removal, target.labelled.edges.removal]
        max_edge_cost = max(float(each.max(initial=0)) for each in edge_removals)
        terms = max(len(each.node_label) + len(each.edge_label) for each in (source, target)) + 1
        fixed_cost = self._factor_out_removals(nodes, max_edge_cost)
        self.searched_cost = self._total_removal() if self.factors_out_removals else self.full_cost

        edge_table = self._table(False, firsts[2:], self.edges_need_callback)
        self.anchors_gain = self._anchors_gain()
        base_cost = self.searched_cost - self.anchors_gain

        values = self.on_demand.values
        removals = [*edge_removals, values[self.nodes.source], values[self.nodes.target]]
        scale = max(base_cost, self.searched_cost)
        self.precision = SparsePrecision(edges, nodes, removals, scale, terms, max_edge_cost)
        precision = self.precision.at_start()
        # Where nodes have coordinates, the candidates often settle the pair faster than a table is filled.
        has_vectors = any(term.metric in ON_VECTORS for term in self.costs.node.rule.terms)
        self.defers_node_table = has_vectors and not precision.gain_granularity
        node_table = np.empty((0, 0)) if self.defers_node_table else self.node_table()
        if precision.gain_granularity and node_table.size and edge_table.size:
            gains = node_table.ravel(), edge_table.ravel()
            gain_granularity = gain_granularity_of(*gains, -math.inf, precision.cost_granularity)
            precision = precision._replace(gain_granularity=gain_granularity)
        return SparseProblem(
            sparse_adjacency(source, firsts[0], firsts[2]),
            sparse_adjacency(target, firsts[1], firsts[3]),
            node_table,
            edge_table,
            self.on_demand,
            int(source.labelled.graph.directed),
            base_cost,
            *precision,
            fixed_cost,
        )

    def node_table(self) -> FloatMatrix:
        """Compute the gains of all classes of nodes, or an empty table if it would be large or slow."""
        has_loops = (self.source.arcs.loop >= 0).any() and (self.target.arcs.loop >= 0).any()
        needs_callback = self.nodes.needs_callback or bool(has_loops and self.edges_need_callback)
        return self._table(True, self._firsts[:3], needs_callback)

    def _factor_out_removals(self, nodes: SampledCosts, max_edge_cost: float) -> float:
        """Write the cheaper removals of `model.removals`, if any, into the records. Return the fixed cost."""
        source, target, cheaper = self.source, self.target, None
        if not self.constraints.forbidden:
            size = PairSize.of(source, target)
            delete, insert = source.labelled.nodes.removal, target.labelled.nodes.removal
            cheaper = sparse_removals(nodes, delete, insert, max_edge_cost, size)
        self.factors_out_removals = cheaper is not None
        if cheaper is None:
            return 0.0
        self.on_demand.values[self.nodes.source + field.REMOVAL] = cheaper.delete
        self.on_demand.values[self.nodes.target + field.REMOVAL] = cheaper.insert
        return cheaper.fixed_cost

    @cached_property
    def removals(self) -> Floats:
        """Return the cost of removing each class of nodes and kind of arcs, by entry."""
        records = self.on_demand.entries.reshape(-1, 3)[:, :2]
        first, second = self.on_demand.values[np.maximum(records.T, 0)]  # the first value is 0
        return np.asarray(first + second)

    @property
    def loops_removal(self) -> float:
        """Return what deleting and inserting all loops costs."""
        graphs = (self.source, self.edges.source), (self.target, self.edges.target)
        return float(
            sum(
                self.on_demand.values[records[arrays.arcs.loop[arrays.arcs.loop >= 0]]].sum()
                for arrays, records in graphs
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
        if not self.anchors:
            return 0.0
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
            gains.append(values[a] + values[b] - substitutions(self.on_demand, a.copy(), b.copy()))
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
        return self.pairing.pair(labels, others).cost


def _only(labels: Labels, label: int) -> Labels:
    part = slice(label, label + 1)
    return labels._replace(examples=labels.examples[part], features=[each[part] for each in labels.features])
