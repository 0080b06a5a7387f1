"""Tests the two drawings and the table of edits."""

# ruff: noqa: RUF001 (the page writes an edge with a dash)

import csv
import json
from xml.etree import ElementTree

import networkx as nx

from tests.app.web.driver import expect


def labelled(labels, edges):
    nodes = [{"id": node, "label": label} for node, label in labels.items()]
    return {"nodes": nodes, "edges": [{"source": a, "target": b, "w": w} for a, b, w in edges]}


EVERY_STATE = {
    "source": labelled({1: "A", 2: "B", 3: "C", 4: "D"}, [(1, 2, 1), (2, 3, 1), (3, 4, 1)]),
    "target": labelled(
        {"a": "A", "b": "B", "c": "X", "e": "E"}, [("b", "a", 1), ("b", "c", 2), ("a", "e", 1)]
    ),
    "anchors": [[1, "a"], [2, "b"], [3, "c"]],
    "forbidden": [[4, "e"]],
}
_LOOK = """mark => {
    const shape = mark.querySelector(".shape, .line");
    const {strokeDasharray, strokeWidth} = getComputedStyle(shape);
    return [shape.tagName, shape.getAttribute("rx"), strokeDasharray, strokeWidth].join();
}"""
_FITS = """nodes => nodes.map(node => {
    const shape = node.querySelector(".shape").getBBox();
    const boxes = [...node.querySelectorAll(".inside")].map(line => line.getBBox());
    return boxes.length > 0 && boxes.every(box => box.width <= shape.width && box.y >= shape.y);
})"""


def test_the_graphs_are_laid_out_alike_and_states_differ_without_colour(page):
    page.open_job(EVERY_STATE)
    page.expect_proved(6)
    assert page.rows() == [
        ["Changed node", "3", "c", "label: C → X", "1"],
        ["Changed edge", "2 – 3", "b – c", "w: 1 → 2", "1"],
        ["Deleted node", "4", "", "label: D", "1"],
        ["Deleted edge", "3 – 4", "", "w: 1", "1"],
        ["Inserted node", "new:e", "", "label: E", "1"],
        ["Inserted edge", "1 – new:e", "", "w: 1", "1"],
    ]
    matched = ".node:is(.kept, .changed)"
    assert page.places("source", matched) == page.places("target", matched)
    assert len({*page.places("source"), *page.places("target")}) == 5
    for kind in ("node", "edge"):
        marks = [page[f".drawing .{kind}.{state}"] for state in ("kept", "changed", "deleted", "inserted")]
        assert len({mark.first.evaluate(_LOOK) for mark in marks}) == 4


def test_the_table_and_the_drawings_are_linked(page):
    page.open_job(EVERY_STATE)
    page.expect_proved(6)
    page.checkbox("Inserted").focus()
    for key in ("Tab", "Enter"):
        page.tab.keyboard.press(key)
    expect(page[".drawing .node.changed.selected"]).to_have_count(2)
    page.tab.keyboard.press("End")
    expect(page[".drawing .selected"]).to_have_class("edge inserted selected")
    expect(page.button("Inserted edge")).to_be_focused()

    page["#target-drawing .node.kept"].first.click()
    expect(page["#edits .selected td"]).to_have_text(["1", "a", "label: A", "0"])


def test_odd_ids_loops_and_parallel_edges_are_drawn_and_downloaded(page):
    big, nested = 2**64 + 1, [1, ["x"]]
    edges = [[1, "1"], [1, "1"], ["1", 1], [1, 1], [1, 1], [nested, big], [big, big + 1]]
    page.open_job(
        {"source": {"directed": True, "multigraph": True, "edges": edges}, "target": {"directed": True}}
    )
    page.expect_proved(12)
    ids = ["1", '"1"', '[1,["x"]]', str(big), str(big + 1)]
    assert page["#source-drawing .label"].all_text_contents() == ids
    assert [row[1] for row in page.rows()][:7] == [*ids, '1 → "1" #0', '1 → "1" #1']
    paths = page["#source-drawing .line"].evaluate_all("lines => lines.map(line => line.getAttribute('d'))")
    assert len(set(paths)) == page["#source-drawing .arrow"].count() == len(edges)
    assert page.places("target") == []

    result = page.service.job(page.job_id)["result"]
    assert page.download("Download SVG") == page.service.http.get(f"/ged/{page.job_id}/drawing.svg").text
    assert json.loads(page.download("Download JSON")) == result
    rows = csv.DictReader(page.download("Download CSV").splitlines())
    assert [json.loads(row["source"]) for row in rows] == [edit["source"] for edit in result["edit_path"]]


def test_the_page_and_the_file_have_one_layout_and_a_quick_solve_has_no_chart(page):
    page.open_job(EVERY_STATE)
    page.expect_proved(6)
    file = ElementTree.fromstring(page.service.http.get(f"/ged/{page.job_id}/drawing.svg").text)
    for side, pane in zip(("source", "target"), file.iterfind(".//{*}svg"), strict=True):
        assert page.places(side) == [node.get("transform") for node in pane.iterfind("*/*[@transform]")]
    expect(page["#chart"]).to_be_hidden()
    page["#node-labels"].select_option("(id)")
    expect(page["#target-drawing .inside"]).to_have_text(["1", "2", "3", "new:e"])


def test_labels_fit_their_nodes(page):
    texts = [
        "WWWWWWWW",
        "il",
        "Mm",
        "12",
        "A label of several words that goes on and on",
        "ÆØÅ",
        "x" * 80,
        "@%&",
    ]
    page.open_job({"source": labelled(dict(enumerate(texts)), []), "target": {}})
    fits = page["#source-drawing .node"].evaluate_all(_FITS)
    assert fits == [True] * len(texts)


def test_molecules_are_formulas_whose_atoms_can_be_picked(page):
    page.open()
    page.start("Two antibiotics")
    page.expect_proved(6)
    expect(page[".drawing .molecule"]).to_have_count(2)
    expect(page["#node-labels"]).to_be_hidden()
    page["#source-drawing .node.deleted .shape"].click()
    expect(page["#edits .selected"]).to_contain_text("Deleted node")


def test_two_empty_graphs(page):
    page.open_job({"source": {}, "target": {}})
    page.expect_proved(0)
    assert "NaN" not in page["main"].inner_html()


def test_markup_in_a_graph_stays_text(page):
    markup = "<img src=x><b>bold"
    graph = {"nodes": [{"id": markup, markup: markup, "__proto__": 1}], "edges": [[markup, markup]]}
    page.open_job({"source": graph, "target": {}})
    assert page.rows()[0][1:4] == [markup, "", f"{markup}: {markup}; __proto__: 1"]
    assert " ".join(page["#source-drawing .label"].all_text_contents()) == markup
    expect(page.checkbox(markup)).to_be_checked()
    page.paste(target={"nodes": [markup, markup]})
    expect(page["#target-error"]).to_contain_text(markup)
    assert page["main :is(img, b)"].count() == 0


def test_200_nodes_by_keyboard_on_a_narrow_screen(page):
    source, target = (nx.node_link_data(nx.gnm_random_graph(200, 400, seed)) for seed in (1, 2))
    page.tab.set_viewport_size({"width": 320, "height": 640})
    page.open_job({"source": source, "target": target, "method": "bipartite"})
    expect(page.button("Resume")).to_be_visible()
    assert len(set(page.places("source"))) == len(set(page.places("target"))) == 200
    assert page["#source-drawing .edge"].count() == page["#target-drawing .edge"].count() == 400
    assert page.tab.evaluate("document.documentElement.scrollWidth") == 320

    views = [page["#target-drawing"].get_attribute("viewBox")]
    for key in ("+", "ArrowRight", "0"):
        page["#source-drawing"].press(key)
        views.append(page["#target-drawing"].get_attribute("viewBox"))
    assert len(set(views)) == 3
    assert views[-1] == views[0]

    edits = len(page.service.job(page.job_id)["result"]["edit_path"])
    expect(page["#page-range"]).to_have_text(f"1–100 of {edits}")
    page["#edits button"].first.press("End")
    expect(page["#page-range"]).to_contain_text(f"–{edits} of {edits}")
    expect(page["#edits .selected"]).to_be_in_viewport()
