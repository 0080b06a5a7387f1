"""Helps tests look at the node-link JSON that a reader returns."""


def notes_of(graph):
    return graph.get("graph", {}).get("anyged", {})


def warnings_of(graph):
    """Return all of the reader's warnings as one string."""
    return " ".join(notes_of(graph).get("warnings", []))


def without_incidentals(graph):
    """Remove the attributes that the reader set aside, in place, and return the graph."""
    for kind, names in notes_of(graph).get("incidental", {}).items():
        graph[f"{kind}s"] = [
            {name: value for name, value in element.items() if name not in names}
            for element in graph[f"{kind}s"]
        ]
    return graph


def shape_of(graph):
    """Return the number of nodes, the number of edges, and whether the graph is directed."""
    return len(graph["nodes"]), len(graph["edges"]), graph["directed"]
