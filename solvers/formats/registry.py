"""The formats by name, and the one way from text to graphs."""

from collections.abc import Callable, Iterator
from itertools import islice

from solvers.errors import InputError
from solvers.formats import edge_list, gxl
from solvers.formats.builder import Malformed, NodeLink

FORMATS: dict[str, Callable[[str], Iterator[NodeLink]]] = {
    "gxl": gxl.read,
    "csv": edge_list.read,
    "edgelist": edge_list.read,
}


def parse_all(format: str, data: str, field: str) -> Iterator[NodeLink]:
    reader = FORMATS.get(format.lower())
    if reader is None:
        raise InputError(field, f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    try:
        yield from reader(data)
    except Malformed as error:
        raise InputError(field, str(error)) from None


def parse_text(format: str, data: str, field: str) -> NodeLink:
    """The one graph in a file's text. Errors name `field`."""
    graphs = list(islice(parse_all(format, data, field), 2))
    if len(graphs) != 1:
        raise InputError(field, f"holds {'several graphs' if graphs else 'no graph'}, where one is expected")
    return graphs[0]
