"""Pairs a table of nodes with its table of edges, by the names of their files or sheets."""

import re

_NODES_WORD = re.compile(r"nodes?|vertex|vertices", re.IGNORECASE)
_EDGES_WORD = re.compile(r"edges?|links?|relationships?", re.IGNORECASE)


def nodes_stem(name: str) -> str | None:
    """Return the name with * for its word for nodes, or None: `cast_*.csv` for `cast_nodes.csv`."""
    return _stem(_NODES_WORD, name)


def edges_stem(name: str) -> str | None:
    """Return the name with * for its word for edges, or None. Tables with equal stems belong together."""
    return _stem(_EDGES_WORD, name)


def _stem(word: re.Pattern[str], name: str) -> str | None:
    found = list(word.finditer(name))
    return f"{name[: found[-1].start()]}*{name[found[-1].end() :]}".lower() if found else None
