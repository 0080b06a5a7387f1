"""Each command gives the same answers here and on a service."""

import csv
import json
import shutil
import socket
from pathlib import Path

import networkx as nx
import pytest

from anyged import solve
from anyged.version import __version__
from app.cli.report import describe
from benchmarks.jobs import hard_request
from solvers.presentation.overlay import Overlay
from solvers.requests.checking import parse_pair
from tests.support.commands import EXAMPLES, invoke

PAIR = ["graphs/ethanol.json", "graphs/acetic-acid.gxl"]


def test_solve_prints_a_readable_path(anyged):
    done = anyged("solve", *PAIR)
    lines = done.stdout.splitlines()
    assert (done.exit_code, done.stderr) == (0, "")
    assert lines[:2] == ["distance     2 (optimal)", "lower bound  2"]
    assert lines[4:] == [
        "cost  edit",
        '   1  insert node new:o2  (element: "O")',
        "   1  insert edge c2 -- new:o2  (order: 2)",
    ]


def test_substitutions_show_what_changed_and_names_are_escaped(anyged):
    Path("a.dot").write_text('digraph { "x\x1b[0m" -> y [w=1, kind=call]; y -> y; y -> y }')
    Path("b.dot").write_text("digraph { p -> q [w=2, kind=call, hot=true]; q -> q; q -> q }")
    edit = anyged("solve", "a.dot", "b.dot").stdout.splitlines()[-1]
    assert edit == r'   1  substitute edge "x\u001b[0m" -> y #0  (w: 1 => 2, hot: absent => true)'


def test_json_is_the_result_alone_and_warnings_go_aside(anyged):
    Path("a.json").write_text('{"nodes": [{"id": 1, "x": 0}]}')
    done = anyged("solve", "a.json", "a.json", "--json")
    result = json.loads(done.stdout)
    assert (result["distance"], result["node_map"]) == (0, [[1, 1]])
    assert done.stderr == f"Warning: {result['warnings'][0]}\n"


def test_costs_as_json_as_a_file_and_from_the_environment(anyged):
    costs = '{"node": {"insert": 5}}'
    Path("costs").write_text(costs, "utf-16")
    runs = [anyged("solve", *PAIR, "--json", "--costs", given) for given in (costs, "costs")]
    runs.append(anyged("solve", *PAIR, "--json", env={"ANYGED_COSTS": costs}))
    assert [json.loads(done.stdout)["distance"] for done in runs] == [6, 6, 6]


def test_version_and_short_help():
    assert invoke("--version").stdout == f"anyged {__version__}\n"
    assert invoke("solve", "-h").stdout == invoke("solve", "--help").stdout != ""


@pytest.mark.parametrize("command", ["solve", "matrix", "search", "pairs"])
def test_the_help_lists_the_shared_options(command):
    text = invoke(command, "--help").stdout
    assert "--time-limit SECONDS" in text and "--api-key KEY" in text and "shared" not in text.lower()


def test_reading_flags():
    Path("a").write_bytes("а б\nб а".encode("cp1251"))  # noqa: RUF001
    Path("b").write_text("1 2")
    flags = ["--format", "edgelist", "--encoding", "cp1251", "--json"]
    assert json.loads(invoke("solve", "a", "b", *flags).stdout)["distance"] == 0
    assert json.loads(invoke("solve", "a", "b", *flags, "--directed").stdout)["distance"] == 1


def test_the_exit_code_answers_a_threshold(anyged):
    assert [anyged("solve", *PAIR, "--threshold", threshold).exit_code for threshold in "21"] == [0, 3]


def test_an_unproved_distance_says_so(anyged):
    for field in ("source", "target"):
        Path(f"{field}.json").write_text(json.dumps(hard_request()[field]))
    pair = ["source.json", "target.json", "--time-limit", "0.05"]
    done = anyged("solve", *pair)
    assert done.exit_code == 0
    assert "(not proved: the time ran out)" in done.stdout
    assert anyged("solve", *pair, "--threshold", "250").exit_code == 4
    assert "2 of 4 distances are only upper bounds" in anyged("matrix", *pair).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.gxl", PAIR[1]], "absent.gxl: no such file"),
        (["solve", PAIR[0], "broken.json"], "broken.json, edges[0]: its end 2 is not in `nodes`"),
        (["solve", PAIR[0], "arrow.dot"], "arrow.dot is directed and graphs/ethanol.json is undirected"),
        (["solve", "graphs", PAIR[1]], "graphs: holds several graphs"),
        (["solve", *PAIR, "--costs", "unti"], '--costs: unknown preset "unti"; the valid ones are unit'),
        (["solve", *PAIR, "--costs", "costs.json"], "--costs costs.json: cannot be read"),
        (["solve", *PAIR, "--costs", "{node: 1}"], "--costs: line 1: invalid JSON"),
        (["solve", *PAIR, "--method", "magic"], '--method: unknown method "magic"'),
        (["solve", *PAIR, "--options", '{"speed": 11}'], "options.speed: unknown field"),
        (["solve", *PAIR, "--time-limit", "0"], "--time-limit: input should be greater than 0"),
        (["matrix", "graphs", "broken.json"], "broken.json, edges[0]: its end 2"),
        (["matrix", "graphs", "-o", "absent/table.csv"], "absent/table.csv cannot be written"),
        (["matrix", "graphs", "-o", "table.npy"], "--output: the result is CSV or JSON, not .npy"),
        (["search", PAIR[0], "graphs", "-k", "0"], "--k: input should be greater"),
    ],
)
def test_a_mistake_gets_one_line(anyged, arguments, message):
    Path("broken.json").write_text('{"nodes": [1], "edges": [[1, 2]]}')
    Path("arrow.dot").write_text("digraph { a -> b }")
    done = anyged(*arguments)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_a_service_that_is_not_there():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        done = invoke("solve", *PAIR, "--url", url)
    assert done.exit_code == 1
    assert done.stderr.startswith(f"Error: No answer from {url}")


def test_matrix_of_a_zip_as_csv(anyged):
    done = anyged("matrix", shutil.make_archive("all", "zip", "graphs"))
    header, *rows = csv.reader(done.stdout.splitlines())
    assert (done.exit_code, done.stderr) == (0, "")
    assert header[1:] == [row[0] for row in rows] == sorted(path.name for path in EXAMPLES.iterdir())
    assert list(map(float, rows[0][1:])) == [0, 1, 2, 2]


def test_matrix_with_targets_to_a_json_file(anyged):
    done = anyged(
        "matrix", PAIR[0], "--targets", PAIR[1], "--targets", PAIR[0], "-o", "out.json", "--threads", "1"
    )
    result = json.loads(Path("out.json").read_text())
    assert (done.stdout, result["distances"], result["optimal"]) == ("", [[2, 0]], [[True, True]])


@pytest.mark.parametrize(("flags", "count"), [([], 4), (["-k", "1"], 1), (["--threshold", "1"], 2)])
def test_search(anyged, flags, count):
    rows = csv.DictReader(anyged("search", PAIR[1], "graphs", *flags).stdout.splitlines())
    nearest = [("acetic-acid.gxl", 0), ("acetone.graphml", 1), ("ethanol.json", 2), ("glycine.dot", 2)]
    assert [(row["target"], float(row["distance"])) for row in rows] == nearest[:count]


def test_names_are_compared_on_request_and_warnings_name_files_and_flags(anyged):
    Path("a.txt").write_text("fox chases hen\nfox chases hen")
    Path("b.txt").write_text("hen chases fox")
    arguments = ["solve", "a.txt", "b.txt", "--ends", "1,3", "--directed"]
    ignored, compared = anyged(*arguments), anyged(*arguments, "--compare", "id")
    assert [done.stdout.split()[1] for done in (ignored, compared)] == ["0", "2"]
    assert "Warning: a.txt: Rows that repeat an edge" in ignored.stderr
    assert 'list "id" with --compare' in ignored.stderr
    assert "names were ignored" not in compared.stderr
    assert "Error: --ends: should be two different columns" in anyged(*arguments, "--ends", "1").stderr


def test_a_name_that_matrix_prints_is_a_path(anyged):
    Path("m.smi").write_text("CCO ethanol\nCCN amine")
    _, *names = anyged("matrix", "m.smi").stdout.splitlines()[0].split(",")
    assert names == ["m.smi#ethanol", "m.smi#amine"]
    assert anyged("solve", *names).stdout.startswith("distance     1 ")


def test_the_report_leaves_out_what_a_writer_added():
    nx.write_gexf(nx.path_graph("abc"), "a.gexf")
    nx.write_gexf(nx.path_graph("xy"), "b.gexf")
    edits = invoke("solve", "a.gexf", "b.gexf").stdout.splitlines()[5:]
    assert [edit.split()[1:3] for edit in edits] == [["delete", "edge"], ["delete", "node"]]
    assert "label" not in "".join(edits)


def test_a_long_report_has_totals_and_is_cut_only_on_request():
    request = {"source": {"edges": [[node, node + 1] for node in range(60)]}, "target": {}}
    result, graphs = solve(**request).to_json(), parse_pair(**request)
    whole, cut = (list(describe(Overlay(*graphs, result), None, most)) for most in (None, 10))
    assert whole[4:7] == ["cost  count  kind of edit", "  60     60  delete edge", "  61     61  delete node"]
    assert (len(whole), len(cut)) == (9 + 121, 9 + 10 + 1)
    assert cut[-1].startswith("... and 111 more")


def test_edits_are_in_the_sources_names(anyged):
    Path("a.dot").write_text("graph { 1 [l=a]; 2 [l=b]; 3 [l=c]; 1 -- 2 }")
    Path("b.dot").write_text("graph { 3 [l=a]; 2 [l=b]; 1 [l=c]; 4 [l=d]; 3 -- 2; 2 -- 1; 1 -- 4 }")
    edits = [line.split(maxsplit=1)[1] for line in anyged("solve", "a.dot", "b.dot").stdout.splitlines()[5:]]
    assert edits == ['insert node new:4  (l: "d")', "insert edge 2 -- 3", "insert edge 3 -- new:4"]


def test_a_pattern_is_shown_where_it_lies_without_the_free_insertions(anyged):
    Path("a.dot").write_text("graph { x [l=7]; y [l=8]; z [l=9]; x -- y -- z -- x }")
    nodes = "; ".join(f"n{node} [l={node}]; n{node} -- n{(node + 1) % 50}" for node in range(50))
    Path("b.dot").write_text(f"graph {{ {nodes} }}")
    assert anyged("solve", "a.dot", "b.dot", "--costs", "subgraph").stdout.splitlines()[4:] == [
        "node  in the target",
        "   x  n7",
        "   y  n8",
        "   z  n9",
        "",
        "cost  edit",
        "   1  delete edge z -- x",
        "",
        "Not listed: 95 free insertions, for the rest of the target.",
    ]


def test_normalize_adds_its_value_and_decides_the_threshold(anyged):
    done = anyged("solve", *PAIR, "--normalize", "larger", "--threshold", "0.25")
    assert done.exit_code == 3 and "threshold    0.25 (above)" in done.stdout
    assert "normalized   0.2857142857 (by larger)" in anyged("solve", *PAIR, "--normalize", "larger").stdout
    found = anyged("search", *PAIR, "--normalize", "mean_nodes").stdout.splitlines()
    assert float(next(csv.DictReader(found))["normalized"]) == 2 / 3.5
