"""Requests shown in the OpenAPI document. The tests send each of them."""

from typing import Any


def _molecule(elements: str, bonds: list[tuple[int, int, int]]) -> dict[str, Any]:
    return {
        "nodes": [{"id": index, "element": element} for index, element in enumerate(elements)],
        "edges": [{"source": start, "target": end, "order": order} for start, end, order in bonds],
    }


PAIR_EXAMPLES: dict[str, Any] = {
    "molecules": {
        "summary": "Ethanol to acetic acid, with costs",
        "value": {
            "source": _molecule("CCO", [(0, 1, 1), (1, 2, 1)]),
            "target": _molecule("CCOO", [(0, 1, 1), (1, 2, 1), (1, 3, 2)]),
            "costs": {"node": {"insert": 2, "delete": 2, "substitute": 1, "compare": ["element"]}},
            "time_limit": 10,
        },
    },
    "short": {
        "summary": "A path to a triangle, as edge lists",
        "value": {
            "source": {"edges": [["a", "b"], ["b", "c"]]},
            "target": {"edges": [[1, 2], [2, 3], [3, 1]]},
        },
    },
    "threshold": {
        "summary": "Directed graphs: are they within 2, with their entries matched?",
        "value": {
            "source": {"directed": True, "edges": [["entry", "test"], ["test", "body"], ["body", "test"]]},
            "target": {"directed": True, "edges": [["entry", "body"], ["body", "body"], ["body", "exit"]]},
            "anchors": [["entry", "entry"]],
            "threshold": 2,
        },
    },
}
