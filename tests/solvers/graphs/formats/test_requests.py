"""Tests a file's text as a graph in a request to the service."""

import networkx as nx


def test_long_texts_in_two_formats(service):
    graphml = "\n".join(nx.generate_graphml(nx.path_graph(300)))
    edges = "\ufeffSource;Target\r\n" + "".join(f"{a};{b}\r\n" for a, b in nx.cycle_graph(300).edges)
    request = {"source": {"format": "GraphML", "data": graphml}, "target": {"format": "csv", "data": edges}}
    assert (
        service.solve(request | {"initial_map": [[str(node), node] for node in range(300)]})["distance"] == 1
    )


def test_a_bad_text_is_refused_with_its_line(service):
    request = {"source": {"nodes": []}, "target": {"format": "dot", "data": "graph {\n a -- }"}}
    response = service.http.post("/ged", json=request)
    assert (response.status_code, response.json()["field"]) == (422, "target")
    assert "line 2" in response.json()["detail"]


def test_a_table_comes_with_its_ends_its_direction_and_its_nodes(service):
    nodes = "name,legs\nfox,4\nhen,2\n" + "".join(f"a long name for node {at},0\n" for at in range(400))
    table = {"format": "csv", "ends": [1, 3], "directed": True, "node_table": nodes}
    request = {"source": table | {"data": "fox chases hen"}, "target": table | {"data": "hen chases fox"}}
    assert service.solve(request)["distance"] == 2
    refusal = service.http.post("/ged", json=request | {"source": table | {"data": "a b", "ends": [1]}})
    assert (refusal.status_code, refusal.json()["field"]) == (422, "source.ends")
