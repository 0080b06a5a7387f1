"""The nodes that a map serves badly. In large graphs that nearly match, random moves seldom meet them."""

from solvers.kernels.arrays import Floats, Ints, U
from solvers.kernels.jit import kernel
from solvers.model.sparse.costs_on_demand import removal_of
from solvers.model.sparse.problem import SparseProblem, edge_gain, kind_between, node_gain


@kernel
def fill_node_costs(problem: SparseProblem, image: Ints, preimage: Ints, loss: Floats) -> None:
    """What each node and its edges cost under a map: the source's nodes, and then the target's."""
    source, target, oracle, n = problem.source, problem.target, problem.oracle, len(image)
    for k in range(len(preimage)):
        preimage[k], loss[n + k] = -1, removal_of(oracle, target.first_label + target.label[k])
        for arc in range(U(target.start[k]), U(target.start[k + 1])):
            loss[n + k] += removal_of(oracle, target.first_kind + target.kind[arc])
    for i in range(n):
        k, kept = image[i], 0.0
        loss[i] = removal_of(oracle, source.first_label + source.label[i])
        for arc in range(U(source.start[i]), U(source.start[i + 1])):
            loss[i] += removal_of(oracle, source.first_kind + source.kind[arc])
            l = image[U(source.neighbor[arc])]
            kind = kind_between(target, k, l) if min(k, l) >= 0 else -1
            kept += edge_gain(problem, source.kind[arc], kind) if kind >= 0 else 0.0
        if k >= 0:
            preimage[k] = i
            loss[i] = loss[n + k] = loss[i] + loss[n + k] - kept - node_gain(problem, i, k)
