"""Tests the batches' data frames, and what a real kernel displays."""

import io
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from anyged import Client, distance_matrix, nearest_neighbors, paired_distances

GRAPHS = [
    {"graph": {"name": "<b>edge"}, "edges": [[1, 2]]},
    {"graph": {"name": "path"}, "edges": [[1, 2], [2, 3]]},
    {"graph": {"name": "triangle"}, "edges": [[1, 2], [2, 3], [3, 1]]},
]


def cells(html):
    return [["".join(cell.itertext()) for cell in row] for row in ElementTree.fromstring(html).iter("tr")]


@pytest.mark.parametrize("normalize", [None, "total"])
@pytest.mark.parametrize(
    ("function", "fields"),
    [
        (distance_matrix, {}),
        (nearest_neighbors, {"k": 2}),
        (paired_distances, {"pairs": [[2, 0]], "threshold": 3}),
    ],
)
def test_a_frame_holds_what_the_csv_does_from_the_library_and_the_client(
    service, function, fields, normalize
):
    local = function(GRAPHS, None, **fields, normalize=normalize, threads=1)
    with Client(service.url) as client:
        remote = client.submit_batch(GRAPHS, **fields, normalize=normalize).wait()
    expected = pd.read_csv(io.StringIO(local.to_csv()), index_col=0 if function is distance_matrix else None)
    for result in (local, remote):
        pd.testing.assert_frame_equal(result.to_pandas(), expected, check_dtype=False)
    assert cells(local._repr_html_()) == cells(remote._repr_html_())
    assert "&lt;b&gt;edge" in remote._repr_html_()


def test_an_empty_search_has_its_columns():
    found = nearest_neighbors(GRAPHS[:1], GRAPHS[1:], threshold=0)
    assert (len(found.to_pandas()), found.to_pandas().columns[-1]) == (0, "exact")
    assert "No neighbours" in found._repr_html_()


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    matrix = distance_matrix(GRAPHS)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        matrix.to_pandas()
    assert cells(matrix._repr_html_())[1] == ["<b>edge", "0", "2", "3"]


def test_a_kernel_displays_a_pair_and_a_search(monkeypatch, tmp_path):
    pytest.importorskip("rdkit")
    manager = pytest.importorskip("jupyter_client.manager")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shown = []

    def collect(message):
        if message["msg_type"] == "execute_result":
            shown.append(message["content"]["data"])

    with manager.run_kernel() as kernel:
        for code in (
            "import anyged",
            "anyged.solve({'nodes': ['a']}, {'edges': [['a', '<i>$x$']]}, anchors=[['a', 'a']])",
            "anyged.nearest_neighbors(['CCO'], ['c1cc[nH]c1', 'CCN'], k=2)",
        ):
            assert kernel.execute_interactive(code, output_hook=collect)["content"]["status"] == "ok"
    pair, search = (each["text/html"] for each in shown)
    assert "Distance 2 (optimal)" in pair and "mathjax_ignore" in pair
    assert cells(pair)[1:] == [
        ["insert node", "new:<i>$x$", "", "1"],
        ["insert edge", "a \N{EN DASH} new:<i>$x$", "", "1"],
    ]
    assert ElementTree.fromstring(pair).find("svg//*[@class='node inserted']") is not None
    assert [row[-1] for row in cells(search)] == ["SMILES", "CCN", "c1cc[nH]c1"]
    assert len(ElementTree.fromstring(search).findall(".//td/svg")) == 2
