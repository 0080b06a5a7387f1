"""The graphs of other libraries. Each is known by its methods, so that none of them is a requirement."""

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

# What a model is to predict, and which nodes it is trained on.
_NOT_OF_THE_GRAPH = ("y", "batch", "ptr", "edge_index", "num_nodes", "train_mask", "val_mask", "test_mask")


def is_foreign(value: Any) -> bool:
    is_array = getattr(value, "ndim", None) == 2
    return is_array or any(hasattr(type(value), name) for name in ("GetAtoms", "get_edgelist", "node_attrs"))


def from_object(value: Any) -> NodeLink:
    """Given a value that `is_foreign`."""
    if hasattr(type(value), "GetAtoms"):
        from solvers.graphs.formats.readers.molecules import from_rdkit

        return from_rdkit(value)
    if hasattr(type(value), "get_edgelist"):
        return _from_igraph(value)
    return _from_geometric(value) if hasattr(type(value), "node_attrs") else _from_matrix(value)


def from_networkx(graph: Any) -> NodeLink:
    """Not NetworkX's `node_link_data`, which loses an attribute named `id` or `source`."""
    builder = GraphBuilder(graph.is_directed(), str(graph.name))
    builder.nodes, builder.edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    builder.notes = graph.graph.get(KEY, {})
    document = builder.build(graph.is_multigraph())
    if graph.is_multigraph():
        for edge, (_, _, key) in zip(document["edges"], graph.edges(keys=True), strict=True):
            edge["key"] = key
    return document


def _from_igraph(graph: Any) -> NodeLink:
    """Nodes are numbered as igraph numbers them, so `name` is an attribute like any other."""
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
    """None is an absent value."""
    return [
        {name: column[at] for name, column in columns.items() if column[at] is not None}
        for at in range(count)
    ]


def _from_matrix(matrix: Any) -> NodeLink:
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
        places, weights = (sparse.row, sparse.col), sparse.data
    else:
        dense = np.asarray(matrix)
        places = dense.nonzero()  # type: ignore[assignment]
        weights = dense[places]
    if weights.dtype.kind not in "biuf":
        raise Malformed(f"an adjacency matrix holds real numbers, not {weights.dtype}")
    entries = zip(places[0].tolist(), places[1].tolist(), weights.tolist(), strict=True)
    return matrix_builder(ids, entries).build(multigraph=False)
