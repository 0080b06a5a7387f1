"""Text from a request cannot open a file, take forever or fill the memory."""

from pathlib import Path

import pytest

from solvers.errors import InputError, LimitError
from solvers.graphs.formats import FORMATS, parse_text

EXAMPLES = Path(__file__).parents[4] / "examples" / "graphs"


@pytest.mark.parametrize("format", ["gxl", "graphml", "gexf"])
@pytest.mark.parametrize(
    "declaration", ['<!ENTITY x "text">', '<!ENTITY x SYSTEM "{file}">', '<!ATTLIST node a CDATA "b">']
)
def test_xml_declarations_are_refused(format, declaration, tmp_path):
    (tmp_path / "value").write_text("text")
    subset = declaration.format(file=(tmp_path / "value").as_uri())
    with pytest.raises(InputError, match="never expanded"):
        parse_text(format, f"<!DOCTYPE {format} [{subset}]><{format}><graph/></{format}>", "source")


def test_a_dtd_is_not_read(tmp_path):
    (tmp_path / "gxl.dtd").write_text("not a DTD")
    text = f'<!DOCTYPE gxl SYSTEM "{(tmp_path / "gxl.dtd").as_uri()}"><gxl><graph/></gxl>'
    assert parse_text("gxl", text, "source")["nodes"] == []


@pytest.mark.parametrize("format", [*FORMATS, "auto"])
def test_a_path_is_only_text(format):
    path = str(EXAMPLES / "acetone.graphml")
    if format in ("adjlist", "sif"):  # any word is a node there
        assert {node["id"] for node in parse_text(format, path, "source")["nodes"]} <= set(path.split())
        return
    with pytest.raises(InputError):
        parse_text(format, path, "source")


def names(prefix, count):
    return " ".join(f"{prefix}{i}" for i in range(count))


OVERSIZED = {
    "edges between groups": ("dot", f"graph {{ {{{names('a', 5000)}}} -- {{{names('b' * 1000, 500)}}} }}"),
    "a long default": ("dot", f"graph {{ node [text={'x' * 100_000}] {names('a', 5000)} }}"),
    "nested subgraphs": ("dot", "graph " + "{" * 5000),
    "nested elements": ("gxl", "<gxl>" + "<seq>" * 5000),
    "a default of GraphML": (
        "graphml",
        f'<graphml><key id="a"><default>{"x" * 100_000}</default></key>'
        f"<graph>{'<node/>' * 5000}</graph></graphml>",
    ),
    "Pajek's count": ("pajek", "*Vertices 900000"),
    "Matrix Market's size": ("mtx", "%%MatrixMarket matrix coordinate real general\n900000 900000 0"),
    "sparse6's count": ("graph6", ":~~~~~~~~"),
    "GEDGNN's count": ("json", '{"n": 900000, "graph": []}'),
    "a line of counts": ("csv", "900000 900000 1\n1 2"),
    "one wide row": ("csv", "source,target," + names("c", 5000).replace(" ", ",") + "\na,b" * 5000),
}


@pytest.mark.parametrize("case", OVERSIZED)
def test_short_texts_cannot_grow_without_bound(case):
    with pytest.raises(LimitError):
        parse_text(*OVERSIZED[case], "source")


@pytest.mark.parametrize(
    ("format", "text"), [("json", "[" * 100_000), ("gml", "graph [" + "a [" * 5000)], ids="ab"
)
def test_deep_nesting_is_an_input_error(format, text):
    with pytest.raises(InputError):
        parse_text(format, text, "source")


def test_a_long_run_of_digits_is_one_name():
    assert len(parse_text("dot", f"graph {{ {'1' * 100_000}x }}", "source")["nodes"]) == 1


@pytest.mark.parametrize(
    ("format", "text"),
    [("smiles", "C" * 3000), ("mol", "\n\n\n  0  0  0     0  0  999 V3000\nM  V30 COUNTS 90000 0 0 0 0\n")],
    ids=["smiles", "mol"],
)
def test_molecules_are_bounded(format, text):
    pytest.importorskip("rdkit")
    with pytest.raises(LimitError):
        parse_text(format, text, "source")
