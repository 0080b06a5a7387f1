"""Computes what each node costs under a map, so that moves can go where the map is poor."""

from solvers.kernels.arrays import Floats, Ints, U
from solvers.kernels.jit import kernel
from solvers.model.sparse.costs_on_demand import removal_of
from solvers.model.sparse.problem import SparseProblem, edge_gain, kind_between, node_gain


@kernel
def fill_node_costs(problem: SparseProblem, image: Ints, preimage: Ints, cost: Floats) -> None:
    """Fill `cost` with the cost of the edits at each node and its edges, and `preimage` with the inverse map.

    `cost` has the source's nodes, and then the target's. Two matched nodes both get the cost of their pair.
    """
    source, target, on_demand, n = problem.source, problem.target, problem.on_demand, len(image)
    for k in range(len(preimage)):
        preimage[k] = -1
        cost[n + k] = removal_of(on_demand, target.first_label + target.label[k])
        for arc in range(U(target.start[k]), U(target.start[k + 1])):
            cost[n + k] += removal_of(on_demand, target.first_kind + target.kind[arc])
    for i in range(n):
        k, edges_gain = image[i], 0.0
        cost[i] = removal_of(on_demand, source.first_label + source.label[i])
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            cost[i] += removal_of(on_demand, source.first_kind + source.kind[arc])
            l = image[U(source.neighbor[arc])]
            kind = kind_between(target, k, l) if min(k, l) >= 0 else -1
            edges_gain += edge_gain(problem, source.kind[arc], kind) if kind >= 0 else 0.0
        if k >= 0:
            preimage[k] = i
            cost[i] = cost[n + k] = cost[i] + cost[n + k] - edges_gain - node_gain(problem, i, k)
