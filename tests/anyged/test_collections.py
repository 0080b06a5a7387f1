"""The client's kept collections and listed pairs."""

import networkx as nx
import pytest

from anyged import Client, Collection, InputError, ServiceError, paired_distances
from app.api.batches.pages import _PAIRS_PER_PAGE
from tests.support.links import BreakingLink

PATHS = [nx.Graph(nx.path_graph(2 + at % 5), name=f"p{at}") for at in range(60)]


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr("anyged.client.collections._PART_BYTES", 2000)


def names(graphs):
    return [graph["graph"]["name"] for graph in graphs]


def kept_names(service):
    return [kept["name"] for kept in service.http.get("/collections").json()["collections"]]


def test_a_collection_is_made_in_parts_added_to_searched_and_deleted(client, small_parts):
    steps = []
    made = client.create_collection(
        Collection(PATHS[:40]), name="paths", on_progress=lambda *s: steps.append(s)
    )
    assert len(steps) > 2 and steps[-1] == (40, 40)
    kept = client.collection(made.id)
    kept.add(iter(PATHS[40:]))
    assert (kept.name, len(kept), kept[-1]) == ("paths", 60, Collection(PATHS)[-1])
    assert names(kept) == [path.name for path in PATHS]
    with pytest.raises(IndexError, match="60 graphs"):
        kept[60]
    found = client.submit_batch(Collection(PATHS[3:4]), kept, k=2).wait()
    assert (found.names, [each["index"] for each in found.neighbors[0]]) == (["p3"], [3, 8])
    kept.delete()
    with pytest.raises(ServiceError) as refusal:
        len(kept)
    assert refusal.value.status == 404


def test_a_bad_graph_is_named_in_the_whole_list_and_leaves_nothing_unsaid(service, client, small_parts):
    graphs = [*PATHS[:50], {"nodes": [1, 1]}]
    with pytest.raises(ServiceError, match=r"^graphs\[50\]\.nodes\[1\]: ") as refusal:
        client.create_collection(graphs, name="unfinished")
    assert refusal.value.field == "graphs[50].nodes[1]"
    with pytest.raises(TypeError):
        client.create_collection([*PATHS, object()], name="unfinished")
    with pytest.raises(InputError, match=r"give Collection\(path\)"):
        client.create_collection("graphs.smi", name="unfinished")
    assert "unfinished" not in kept_names(service)
    kept = client.create_collection()
    with pytest.raises(ServiceError) as refusal:
        kept.add(graphs)
    assert f"The first {len(kept)} graphs were added" in str(refusal.value)


def test_parts_shrink_to_what_the_service_takes(strict_service):
    with Client(strict_service.url) as client:
        kept = client.create_collection(PATHS * 3)
        assert (len(kept), names(kept[::59])) == (180, ["p0", "p59", "p58", "p57"])
        with pytest.raises(ServiceError, match=r"^graphs\[2\]: The body is larger") as refusal:
            client.create_collection([*PATHS[:2], nx.path_graph(2000)])
        assert refusal.value.status == 413


def test_a_part_whose_answer_is_lost_is_added_once(service, small_parts):
    def the_first_append(request_line, _):
        return 0 if b"/graphs " in request_line and not link.cuts else None

    with BreakingLink(service.port, the_first_append) as link, Client(link.url) as unlucky:
        assert len(unlucky.create_collection(PATHS)) == 60
        assert link.cuts == 1


def test_what_an_outage_leaves_behind_is_told(service):
    with (
        BreakingLink(
            service.port, lambda request_line, _: 0 if b"/collections/" in request_line else None
        ) as link,
        Client(link.url, patience=0) as unlucky,
    ):
        with pytest.raises(ServiceError, match="No answer came for 60 graphs"):
            unlucky.create_collection().add(PATHS)
        with pytest.raises(ServiceError, match=r"unfinished collection \w{32} could not be deleted"):
            unlucky.create_collection(PATHS)


def test_listed_pairs_are_the_librarys(client):
    pairs = [(0, 4), (1, 1), (0, 1)]
    batch = client.submit_batch(client.create_collection(PATHS[:5]), pairs=iter(pairs), threshold=2)
    result, expected = batch.wait(), paired_distances(PATHS[:5], None, pairs, threshold=2)
    assert (result.within_threshold, result.target_names) == ([False, True, True], ["p4", "p1", "p1"])
    assert (result.pairs, batch.csv()) == (expected.pairs, expected.to_csv())


def test_stopped_pairs_of_several_pages_come_whole(client):
    pairs = [[at % 7, at % 11] for at in range(_PAIRS_PER_PAGE + 1)]
    result = client.submit_batch(PATHS[:11], pairs=pairs, threshold=1).stop()
    lists = result.distances, result.optimal, result.within_threshold, result.names, result.target_names
    assert (result.pairs, set(map(len, lists))) == (pairs, {len(pairs)})
