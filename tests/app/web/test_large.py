"""Tests graphs that are too large to draw whole."""

from tests.app.web.driver import expect

_CHART = """async ([module, bounds]) => {
    const chart = document.getElementById("chart");
    document.getElementById("job").hidden = false;
    (await import(module)).drawChart(chart, bounds, 4);
    const heights = (bound) => [...chart.querySelector(`polyline.${bound}`).points].map(({ y }) => y);
    return [heights("upper"), heights("lower"), chart.textContent];
}"""


def path(labels):
    nodes = [{"id": node, "label": label} for node, label in enumerate(labels)]
    return {"nodes": nodes, "edges": [[node, node + 1] for node in range(len(nodes) - 1)]}


def labels_in(page, side, state):
    page.expect_drawn()
    return sorted(page[f"#{side}-drawing .node.{state} .label"].all_text_contents())


def test_edits_are_drawn_with_their_surroundings(page):
    old = [f"n{node}" for node in range(1001)]
    new = [f"x{node}" if node % 50 == 25 else label for node, label in enumerate(old)]
    anchors = [[node, node] for node in range(1001)]
    page.open_job({"source": path(old), "target": path(new), "anchors": anchors})
    expect(page["#excerpt-range"]).to_have_text("Excerpt 1 of 2: 14 edits")
    page.button("Next excerpt").click()
    assert labels_in(page, "target", "changed") == [f"x{node}" for node in range(725, 1000, 50)]
    assert labels_in(page, "source", "kept") == [
        f"n{node + step}" for node in range(725, 1000, 50) for step in (-1, 1)
    ]
    assert page["#source-drawing .more"].all_text_contents() == ["…1"] * 12
    expect(page["#edits .selected"]).to_contain_text("n725 → x725")

    page["#reach"].select_option("2")
    assert len(labels_in(page, "source", "kept")) == 24
    page["#edits button"].first.click()
    expect(page["#excerpt-range"]).to_contain_text("Excerpt 1 of 2")
    expect(page["#source-drawing .selected"]).to_contain_text("n25")

    page.checkbox("Kept").check()
    page.expect_drawn()
    page["#edits button"].first.press("End")
    expect(page["#excerpt-range"]).to_have_text("Around the picked row")
    expect(page["#source-drawing .edge.selected"]).to_have_count(1)


def test_the_table_holds_every_edit(page):
    page.open_job({"source": {"nodes": list(range(1001))}, "target": {}})
    expect(page["#too-large"]).to_be_visible()
    page["#edits button"].first.press("End")
    assert page.rows() == [["Deleted node", "1000", "", "", "1"]]


def test_a_pattern_is_listed_where_it_lies_without_the_free_insertions(page):
    pattern = {"nodes": [{"id": name, "label": at} for at, name in enumerate("abc", 70)]}
    pattern["edges"] = [["a", "b"], ["b", "c"], ["c", "a"]]
    page.open_job({"source": pattern, "target": path(range(500)), "costs": "subgraph"})
    page.expect_proved(1)
    rows = [row[:3] for row in page.rows()]
    assert (len(rows), rows[0][0]) == (6, "Deleted edge")
    assert rows[1:4] == [["Found node", "a", "70"], ["Found node", "b", "71"], ["Found node", "c", "72"]]
    assert sorted(page["#target-drawing .kept .label.inside"].all_text_contents()) == ["70", "71", "72"]
    expect(page["#legend"]).to_contain_text("Rest of the target 994")


def test_the_chart_shows_the_last_steps_after_a_first_path_a_hundred_times_as_costly(page):
    courses = [(40_000, 0), (500, 300), (400, 360)]
    bounds = [
        {"elapsed": 1 + at, "upper": upper, "lower": lower} for at, (upper, lower) in enumerate(courses)
    ]
    page.open()
    upper, lower, text = page.tab.evaluate(_CHART, ["./static/js/chart.js", bounds])
    steps = sorted(set(upper))
    assert steps[0] >= 0
    assert steps[-1] - steps[-2] > 20
    assert lower[-1] - upper[-1] > 8
    assert "down from 40,000" in text
