"""Tests searching: the form, the list of the nearest, and the way to a pair and back."""

import networkx as nx
import pytest

from tests.app.web.driver import KEY, Driver, expect

PATHS = "".join(
    f"t # path {n}\n"
    + "".join(f"v {i}\n" for i in range(n))
    + "".join(f"e {i - 1} {i}\n" for i in range(1, n))
    for n in (2, 3, 4, 6)
).encode()
HARD = [nx.node_link_data(nx.gnm_random_graph(60, 240, seed=seed)) for seed in range(4)]


def open_batch(page, **request):
    batch = page.service.http.post("/batches", json=request).raise_for_status().json()
    page.open(f"/?search={batch['id']}")


def test_the_example_leads_by_keyboard_to_a_pair_and_back(page):
    page.open()
    page.tab.get_by_role("radio", name="Compare two graphs").press("ArrowRight")
    expect(page["#source"]).to_be_hidden()
    page.start("Relatives of caffeine")
    listed = page.neighbors()
    assert listed[:3] == [
        ["1", "theobromine", "0", "2", "Proved"],
        ["2", "theophylline", "2", "2", "Proved"],
        ["3", "xanthine", "5", "6", "Proved"],
    ]
    expect(page["#neighbors code"].first).to_have_text("Cn1cnc2c1c(=O)[nH]c(=O)n2C")
    expect(page["#neighbors svg .molecule"]).to_have_count(5)
    assert ",3,xanthine,5,6" in page.download("Download CSV")

    xanthine = page.tab.get_by_role("link", name="xanthine")
    page["#neighbors a"].first.press("Enter")
    page.expect_proved(2)
    page["#neighbors a"].nth(1).press("ArrowDown")
    page.tab.keyboard.press("Enter")
    page.expect_proved(6)
    page.tab.reload()
    page.expect_proved(6)
    expect(page["#job-title"]).to_have_text("From the query to xanthine")
    expect(page["#differences"]).to_be_visible()
    assert sum(float(row[-1]) for row in page.rows()) == 6
    assert page.neighbors() == listed

    page.tab.go_back()
    expect(page["#job"]).to_be_hidden()
    expect(xanthine).to_be_focused()
    xanthine.press("Enter")
    page.button("Back to the list").press("Enter")
    expect(page["#job"]).to_be_hidden()
    page.tab.set_viewport_size({"width": 340, "height": 700})
    assert page.tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_collection_is_uploaded_once_searched_again_and_deleted(page):
    page.open("/?search")
    kept = page.upload({"paths.tve": PATHS})
    page.tab.reload()
    expect(page["#collection-size"]).to_have_text("4 graphs, kept until deleted")
    page.paste(query="a b\nb c")
    page["#k"].fill("2")
    page.start("Search")
    assert [row[1] for row in page.neighbors()] == ["path 3", "path 2"]

    page["#k"].fill("")
    page["#threshold"].fill("2")
    page["[name='costs.node.delete']"].fill("5")
    page.start("Search")
    assert [row[1:4] for row in page.neighbors()] == [["path 3", "1", "0"], ["path 4", "2", "2"]]
    page.tab.reload()
    expect(page["#search-title"]).to_have_text("All graphs within 2")
    expect(page["[name='costs.node.delete']"]).to_have_value("5")
    expect(page["#kept"]).to_have_value(kept)
    page["#neighbors tbody tr"].last.click()
    page.expect_proved(2)
    expect(page["#job-title"]).to_have_text("From the query to path 4")

    page.button("Delete…").press("Enter")
    page.button("Keep it").press("Enter")
    assert page.service.http.get(f"/collections/{kept}").is_success
    page.button("Delete…").press("Enter")
    page.button("Delete").press("Enter")
    expect(page["#open-files"]).to_be_focused()
    assert page.service.http.get(f"/collections/{kept}").status_code == 404
    page.tab.reload()
    expect(page["#collection-error"]).to_contain_text("no such collection")
    assert len(page.neighbors()) == 2


def test_a_pasted_smiles_searches_a_collection_that_is_picked(page):
    pytest.importorskip("rdkit")
    graphs = [{"format": "smiles", "data": line} for line in ("CCO ethanol", "CO methanol", "CN")]
    kept = page.service.http.post("/collections", json={"graphs": graphs, "name": "small"}).json()["id"]
    page.open("/?search")
    page["#kept"].select_option(kept)
    page.paste(query="CO\n")  # which is graph6 too
    page.start("Search")
    assert [(row[1], row[3]) for row in page.neighbors()] == [
        ("methanol", "0"),
        ("graph 2", "1"),
        ("ethanol", "2"),
    ]


def test_each_error_of_a_search_appears_beside_its_input(page):
    def refused(control, place, cause):
        page.button("Search").press("Enter")
        expect(page[place]).to_contain_text(cause)
        expect(page[control]).to_be_focused()
        expect(page[".error:not(:empty)"]).to_have_count(1)

    page.open("/?search")
    refused("[name=query]", "#query-error", "Paste a graph")
    page.paste(query="a b")
    refused("#open-files", "#collection-error", "Drop the files")
    page["#collection-id"].fill("0" * 32)
    refused("#collection-id", "#collection-error", "no such collection")
    page.upload({"paths.tve": PATHS})
    page["#k"].fill("")
    refused("#k", "#limits-error", "Enter how many")
    page["#k"].fill("0")
    refused("#k", "#limits-error", "k: ")

    open_batch(page, graphs=[{}, {}])
    expect(page["#page-error"]).to_contain_text("one query")


def test_what_is_not_proved_is_marked_and_a_search_is_stopped(page):
    request = {"graphs": HARD[:1], "targets": HARD[1:], "k": 1, "method": "dfs"}
    open_batch(page, **request, time_limit=0.05)
    nearest, *others = page.neighbors("The list is not proved")
    assert nearest[3].startswith("≤ ") and nearest[4].startswith("Not proved: at least")
    assert [(row[0], row[4].split(":")[0]) for row in others] == [("?", "Undecided")] * 2

    page["#time-limit"].fill("120")
    page.start("Search")
    expect(page["#search-verdict"]).to_have_text("Searching")
    page.button("Stop").press("Enter")
    expect(page["#search-verdict"]).to_have_text("Stopped before a proof")
    expect(page["#search-title"]).to_be_focused()


def test_a_long_list_is_shown_in_steps_and_unseen_attributes_stay_in_the_costs(page):
    targets = [{"nodes": [{"id": 0} | ({"rare": 1} if index == 7 else {})]} for index in range(203)]
    open_batch(
        page, graphs=[{"nodes": [0]}], targets=targets, threshold=0, costs={"node": {"compare": ["rare"]}}
    )
    assert len(page.neighbors()) == 200
    page.button("Show more (2 left)").press("Enter")
    expect(page.tab.get_by_role("link", name="graph 201")).to_be_focused()
    expect(page["#cost-kind"]).to_have_value("json")


def test_a_search_works_with_a_key(page, keyed_service):
    keyed = Driver(page.tab, keyed_service)
    keyed.open("/static/icon.svg")
    keyed.tab.evaluate("key => sessionStorage.setItem('anyged-api-key', key)", KEY)
    try:
        keyed.open("/?search")
        keyed.upload({"paths.tve": PATHS})
        keyed.drop("body", {"query.dot": b"graph { a -- b }"})
        keyed.start("Search")
        assert keyed.neighbors()[0][1] == "path 2"
        assert "path 6" in keyed.download("Download CSV")
    finally:
        keyed.tab.evaluate("sessionStorage.clear()")


def test_a_search_can_rank_by_the_normalised_distance(page):
    page.open("/?search")
    page.upload({"paths.tve": PATHS})
    page.paste(query="a b\nb c")
    page["#k"].fill("2")
    page["#normalize"].select_option("larger")
    page.start("Search")
    expected = [["1", "path 3", "1", "0", "0", "Proved"], ["2", "path 4", "2", "2", "0.2857", "Proved"]]
    assert page.neighbors() == expected
    page.tab.reload()
    expect(page["#normalize"]).to_have_value("larger")
    page.tab.get_by_role("link", name="path 4").click()
    expect(page["#normalized"]).to_have_text("0.2857")
