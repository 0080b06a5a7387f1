"""Tests following a job: live bounds, stop and resume, lost connections, the API key."""

import networkx as nx

from benchmarks.service import Service
from tests.app.web.driver import KEY, Driver, expect

ENDLESS = {
    "source": nx.node_link_data(nx.gnm_random_graph(60, 240, seed=1)),
    "target": nx.node_link_data(nx.gnm_random_graph(60, 240, seed=2)),
    "method": "dfs",
    "time_limit": 120,
    "threads": 1,
}


def test_a_running_job_is_drawn_stopped_resumed_and_reopened(page):
    page.open_job(ENDLESS)
    expect(page["#verdict"]).to_have_text("Searching")
    expect(page["#chart polyline"]).to_have_count(2)
    page.button("Stop").press("Enter")
    expect(page["#verdict"]).to_have_text("Stopped before a proof")
    expect(page["#job-title"]).to_be_focused()

    page["#resume-time"].fill("0")
    page.button("Resume").press("Enter")
    expect(page["#job-error"]).to_contain_text("time_limit")
    page["#resume-time"].fill("0.2")
    page.button("Resume").press("Enter")
    expect(page["#verdict"]).to_have_text("Time ran out before a proof")
    result = page.service.job(page.job_id)["result"]
    expect(page["#distance"]).to_have_text(f"{result['distance']:g}")
    expect(page["#lower-bound"]).to_have_text(f"{result['lower_bound']:g}")
    assert sum(map(int, page["#legend .hint"].all_text_contents()[1:])) == len(result["edit_path"])

    seen = page["#chart"].get_attribute("aria-label"), page.places("source"), page.rows()
    page.tab.reload()
    expect(page["#verdict"]).to_have_text("Time ran out before a proof")
    assert (page["#chart"].get_attribute("aria-label"), page.places("source"), page.rows()) == seen


def test_the_hard_example_starts_and_its_deletion_is_reported(page):
    page.open()
    page.start("A hard pair")
    expect(page["#chart polyline"]).to_have_count(2)
    page.service.http.delete(f"/ged/{page.job_id}").raise_for_status()
    page.tab.reload()
    expect(page["#page-error"]).to_contain_text("expired or been deleted")
    expect(page["#job"]).to_be_hidden()


def test_the_page_outlives_a_restart_of_the_api(page, tmp_path):
    settings = {"workers": 0, "redis_url": page.service.redis_url}
    with Service(tmp_path, **settings) as api:
        Driver(page.tab, api).open_job(ENDLESS)
        api.kill()
    expect(page["#verdict"]).to_have_text("Connection lost; trying again")
    page.service.http.post(f"/ged/{page.job_id}/stop").raise_for_status()
    with Service(tmp_path, port=api.port, **settings):
        expect(page["#verdict"]).to_have_text("Stopped before a proof")


def test_the_key_is_asked_for_once(page, keyed_service):
    keyed = Driver(page.tab, keyed_service)
    keyed.open(f"/?job={keyed_service.submit({'source': {'nodes': [1]}, 'target': {}})}")
    keyed.button("Cancel").press("Enter")
    expect(keyed["#page-error"]).to_contain_text("needs its API key")

    keyed.button("Knowledge graphs").press("Enter")
    for key, complaint in (("guess", ""), (KEY, "That key is wrong.")):
        expect(keyed["#key-error"]).to_have_text(complaint)
        keyed["#key"].fill(key)
        keyed["#key"].press("Enter")
    keyed.expect_proved(6)
    keyed.tab.reload()
    keyed.expect_proved(6)
    addresses = keyed.tab.evaluate("performance.getEntries().map(entry => entry.name)")
    assert not any(KEY in address for address in addresses)


def test_the_api_docs_work_offline(page):
    page.open("/docs")
    expect(page["[data-path='/ged']"]).to_be_visible()
    expect(page["[data-path='/graphs/parse']"]).to_be_visible()
