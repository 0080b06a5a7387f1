"""A file's text as a graph of a request to the service."""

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
