"""Views of what a reader gives."""


def notes_of(graph):
    return graph.get("graph", {}).get("anyged", {})


def warnings_of(graph):
    return " ".join(notes_of(graph).get("warnings", []))


def without_incidentals(graph):
    """Node-link JSON without the attributes that the reader put down to the file's writer."""
    for kind, names in notes_of(graph).get("incidental", {}).items():
        graph[f"{kind}s"] = [
            {name: value for name, value in element.items() if name not in names}
            for element in graph[f"{kind}s"]
        ]
    return graph


def shape_of(graph):
    return len(graph["nodes"]), len(graph["edges"]), graph["directed"]
