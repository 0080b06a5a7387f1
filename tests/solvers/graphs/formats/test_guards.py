"""Text from a request cannot open a file, take forever or fill the memory."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
    with pytest.raises(InputError):
        parse_text(format, str(EXAMPLES / "acetone.graphml"), "source")


def names(prefix, count):
    return " ".join(f"{prefix}{i}" for i in range(count))


OVERSIZED = {
    "edges between groups": ("dot", f"graph {{ {{{names('a', 5000)}}} -- {{{names('b' * 1000, 500)}}} }}"),
    "a long default": ("dot", f"graph {{ node [text={'x' * 100_000}] {names('a', 5000)} }}"),
    "nested subgraphs": ("dot", "graph " + "{" * 5000),
    "nested elements": ("gxl", "<gxl>" + "<seq>" * 5000),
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


NOISE = ' \n"<>[]{},;#=-1a\x00\ud800é'
SAMPLES = [(path.suffix, path.read_text()) for path in sorted(EXAMPLES.iterdir())] + [
    ("csv", 'Title\nsource;target;weight\n"a";b;1,5\nb;c;2\n'),
    ("edgelist", "1 2 {'w': 1}\n2 3 {}"),
    ("tve", "t # 0\nv 0 C\nv 1 O\ne 0 1 1\n"),
    ("gml", 'graph [ directed 1\nnode [ id 0 label "a" ]\nedge [ source 0 target 0 w 1.5 ] ]'),
    (
        "gexf",
        '<gexf><graph><attributes class="node"><attribute id="0" type="long"><default>1</default>'
        '</attribute></attributes><nodes><node id="a"/></nodes>'
        '<edges><edge source="a" target="a"/></edges></graph></gexf>',
    ),
]


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.sampled_from(SAMPLES), st.data())
def test_damaged_files_are_read_or_refused(sample, data):
    format, text = sample
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 12))
    damaged = text[:start] + data.draw(st.text(NOISE, max_size=3)) + text[end:]
    try:
        graph = parse_text(format, damaged, "source")
    except InputError as error:
        assert error.field == "source"
    else:
        assert graph.keys() & {"nodes", "edges"}
