"""Converts the graphs of other libraries to node-link JSON.

Each is recognised by its methods, so that none of the libraries is a requirement.
"""

from typing import Any

from solvers.graphs.formats.builder import (
    BOOKKEEPING,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
    check_size,
)
from solvers.graphs.notes import KEY

# PyTorch Geometric's fields that are no attributes: the structure, what a model is to predict, and which
# nodes it is trained on.
_NOT_OF_THE_GRAPH = ("y", "batch", "ptr", "edge_index", "num_nodes", "train_mask", "val_mask", "test_mask")


def is_library_object(value: Any) -> bool:
    """Return whether the value is a matrix, an RDKit molecule, or a graph of igraph or PyTorch Geometric."""
    is_array = getattr(value, "ndim", None) == 2
    return is_array or any(hasattr(type(value), name) for name in ("GetAtoms", "get_edgelist", "node_attrs"))


def from_object(value: Any) -> NodeLink:
    """Convert a value for which `is_library_object` is true to node-link JSON."""
    if hasattr(type(value), "GetAtoms"):
        from solvers.graphs.formats.readers.molecules import from_rdkit

        return from_rdkit(value)
    if hasattr(type(value), "get_edgelist"):
        return _from_igraph(value)
    if hasattr(type(value), "node_attrs"):
        return _from_geometric(value)
    return _from_matrix(value)


def from_networkx(graph: Any) -> NodeLink:
    """Convert a NetworkX graph to node-link JSON.

    NetworkX's own `node_link_data` would lose an attribute named `id` or `source`.
    """
    builder = GraphBuilder(graph.is_directed(), str(graph.name))
    builder.nodes, builder.edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    builder.notes = graph.graph.get(KEY, {})
    document = builder.build(graph.is_multigraph())
    if graph.is_multigraph():
        for edge, (_, _, key) in zip(document["edges"], graph.edges(keys=True), strict=True):
            edge["key"] = key
    return document


def _from_igraph(graph: Any) -> NodeLink:
    """Convert an igraph graph. Its numbers are the ids, so `name` is an attribute like any other."""
    builder = GraphBuilder(graph.is_directed())
    builder.nodes = dict(
        enumerate(_by_element({name: graph.vs[name] for name in graph.vs.attributes()}, graph.vcount()))
    )
    values = _by_element({name: graph.es[name] for name in graph.es.attributes()}, graph.ecount())
    builder.edges = [
        (a, b, attributes) for (a, b), attributes in zip(graph.get_edgelist(), values, strict=True)
    ]
    builder.set_aside("node", ["_nx_name"], BOOKKEEPING)
    builder.set_aside("edge", ["_nx_multiedge_key"], BOOKKEEPING)
    return builder.build()


def _from_geometric(data: Any) -> NodeLink:
    """Convert a PyTorch Geometric `Data` object. It is undirected if every arc has its reverse."""
    if hasattr(type(data), "edge_types") or hasattr(type(data), "to_data_list"):
        raise Malformed(
            "give one Data object: use to_homogeneous() on a HeteroData, to_data_list() on a Batch"
        )
    if data.edge_index is None and any(name.startswith("adj") for name in data.keys()):  # noqa: SIM118
        raise Malformed("the Data object needs its edges in `edge_index`")

    def columns(names: list[str]) -> dict[str, Any]:
        return {name: _listed(data[name]) for name in names if name not in _NOT_OF_THE_GRAPH}

    builder = GraphBuilder(directed=True)
    builder.nodes = dict(enumerate(_by_element(columns(data.node_attrs()), data.num_nodes or 0)))
    arcs = [] if data.edge_index is None else list(zip(*data.edge_index.tolist(), strict=True))
    for (a, b), attributes in zip(arcs, _by_element(columns(data.edge_attrs()), len(arcs)), strict=True):
        builder.add_edge(a, b, attributes)
    builder.make_undirected_if_symmetric()
    return builder.build()


def _listed(column: Any) -> list[Any]:
    return list(column.tolist() if hasattr(column, "tolist") else column)


def _by_element(columns: dict[str, list[Any]], count: int) -> list[Attributes]:
    """Turn columns of values into the attributes of each of `count` elements. None is an absent value."""
    return [
        {name: column[at] for name, column in columns.items() if column[at] is not None}
        for at in range(count)
    ]


def _from_matrix(matrix: Any) -> NodeLink:
    """Convert an adjacency matrix: a NumPy array, a SciPy sparse matrix or a data frame."""
    import numpy as np

    from solvers.graphs.formats.readers.matrices import matrix_builder

    rows, columns = matrix.shape
    if rows != columns:
        raise Malformed(f"an adjacency matrix is square, and this is {rows:,} by {columns:,}")
    check_size(rows)
    ids = list(getattr(matrix, "columns", range(rows)))
    if hasattr(matrix, "columns") and list(matrix.index) not in (ids, list(range(rows))):
        raise Malformed(
            "a data frame is read as an adjacency matrix: its rows and columns need the same names"
        )
    if hasattr(matrix, "tocoo"):
        sparse = matrix.tocoo(copy=True)
        sparse.sum_duplicates()
        positions, weights = (sparse.row, sparse.col), sparse.data
    else:
        dense = np.asarray(matrix)
        positions = dense.nonzero()  # type: ignore[assignment]
        weights = dense[positions]
    if weights.dtype.kind not in "biuf":
        raise Malformed(f"an adjacency matrix holds real numbers, not {weights.dtype}")
    entries = zip(positions[0].tolist(), positions[1].tolist(), weights.tolist(), strict=True)
    return matrix_builder(ids, entries).build(multigraph=False)
