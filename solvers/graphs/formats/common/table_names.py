"""The names of files and sheets, by which a table of nodes is paired with one of edges."""

import re

_NODES_WORD = re.compile(r"nodes?|vertex|vertices", re.IGNORECASE)
_EDGES_WORD = re.compile(r"edges?|links?|relationships?", re.IGNORECASE)


def nodes_stem(name: str) -> str | None:
    """What the name of a table of nodes shares with that of its edges: `cast_*.csv` for `cast_nodes.csv`."""
    return _stem(_NODES_WORD, name)


def edges_stem(name: str) -> str | None:
    return _stem(_EDGES_WORD, name)


def _stem(word: re.Pattern[str], name: str) -> str | None:
    found = list(word.finditer(name))
    return f"{name[: found[-1].start()]}*{name[found[-1].end() :]}".lower() if found else None
