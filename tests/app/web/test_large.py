"""Tests graphs that are too large to draw whole."""

from tests.app.web.driver import expect

_ALL_EXCERPTS = """async ([module, nodeCount, pairs]) => {
    const { Excerpts } = await import(module);
    const state = (i) => (i % 3 ? "kept" : "changed");
    const nodes = Array.from({ length: nodeCount }, (_, i) => ({ kind: "node", state: state(i) }));
    const ends = (pair) => pair.map((end) => nodes[end]);
    const edges = pairs.map((pair, i) => ({ kind: "edge", state: state(i), ends: ends(pair) }));
    const excerpts = new Excerpts({ nodes, edges });
    return excerpts.groups.map((group) => {
        const drawn = excerpts.around(group, 1);
        const isWhole = group.every((part) => drawn[`${part.kind}s`].includes(part));
        return [group.map((part) => nodes.concat(edges).indexOf(part)), isWhole, drawn.nodes.length];
    });
}"""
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
    return sorted(page[f"#{side}-drawing .node.{state} .label:not(.more)"].all_text_contents())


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
    page["#edits button"].first.press("End")
    expect(page["#excerpt-range"]).to_have_text("Around a kept edge")
    expect(page["#source-drawing .edge.selected"]).to_have_count(1)


def test_the_table_holds_every_edit(page):
    page.open_job({"source": {"nodes": list(range(1001))}, "target": {}})
    expect(page["#too-large"]).to_be_visible()
    page["#edits button"].first.press("End")
    assert page.rows() == [["Deleted node", "1000", "", "", "1"]]


def test_each_edit_is_in_one_small_excerpt_even_at_a_hub(page):
    pairs = (
        [[0, node] for node in range(300)] + [[node, node * 7 % 300] for node in range(300)] + [[1, 2]] * 150
    )
    page.open()
    groups = page.tab.evaluate(_ALL_EXCERPTS, ["./static/js/excerpts.js", 300, pairs])
    edits = [*range(0, 300, 3), *range(300, 300 + len(pairs), 3)]
    assert sorted(part for parts, _, _ in groups for part in parts) == edits
    assert all(is_whole and nodes <= 26 and len(parts) <= 40 for parts, is_whole, nodes in groups)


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
