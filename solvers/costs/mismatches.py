"""Warns of attributes that are compared for equality, and can hardly ever be equal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import ID
from solvers.graphs.graph import Graph, show
from solvers.graphs.values import Attributes
from solvers.graphs.vector_text import vector_in
from solvers.messages import attribute_phrase

ZERO_IN_MOST_ATOMS = ("charge", "isotope")  # a molecule has these only where they are not 0
# A warning is only advice, so samples of this size decide it, and large inputs take no longer.
_SAMPLE_GRAPHS = 10  # from each end of a batch
_SAMPLE_ELEMENTS = 20
_SAMPLE_ITEMS = 50  # of a vector
_MAX_NAMES = 20  # of attributes
_MAX_TEXT_LENGTH = 20_000  # of a vector that is stored as text
_BOOLEANS, _NUMBERS, _TEXT = "true or false", "numbers", "text"


def mismatches(resolved: ResolvedRule, graphs: Sequence[Graph]) -> Iterator[str]:
    """Yield warnings on attributes that some graphs lack, that differ in type, or that are real vectors."""
    kind = resolved.kind
    if len(graphs) > 2 * _SAMPLE_GRAPHS:
        graphs = [*graphs[:_SAMPLE_GRAPHS], *graphs[-_SAMPLE_GRAPHS:]]
    firsts = [elements[0] for graph in graphs if (elements := graph.attributes(kind))]
    names = [
        name
        for name in resolved.compared[:_MAX_NAMES]
        if not (_are_alike(name, firsts) or (name == ID and resolved.reads_ids))
    ]
    if not names:
        return
    graphs = [graph for graph in graphs if graph.attributes(kind)]
    yield from _one_sided(resolved, names, graphs)
    for name in names:
        samples = [
            [element[name] for element in graph.attributes(kind)[:_SAMPLE_ELEMENTS] if name in element]
            for graph in graphs
        ]
        if any(map(_is_real_vector, (value for sample in samples for value in sample[:2]))):
            term = show({"metric": "euclidean", "attributes": [name]})
            yield (
                f"The {kind} attribute {show(name)} holds vectors of real numbers, which are compared for"
                f" equality. To measure how far apart they are, set costs.{kind}.substitute to {term},"
                ' or use the metric "cosine".'
            )
        elif types := _other_types(samples):
            assumed = " GML, for one, writes true and false as 1 and 0." if _BOOLEANS in types else ""
            yield (
                f"The {kind} attribute {show(name)} holds {types[0]} in one graph and {types[1]} in another,"
                f" which are never equal.{assumed} Write it alike in both, or leave it out: list the"
                f" attributes that matter in costs.{kind}.compare."
            )


def _are_alike(name: str, elements: list[Attributes]) -> bool:
    """Return whether all have the attribute as a number or a word of one type, which spares a closer look."""
    value = elements[0].get(name) if elements else None
    is_simple = type(value) in (int, float, bool) or (type(value) is str and "." not in value)
    return is_simple and all(type(element.get(name)) is type(value) for element in elements)


def _one_sided(resolved: ResolvedRule, names: list[str], graphs: Sequence[Graph]) -> Iterator[str]:
    """Yield a warning for each graph that is the first to have attributes which another lacks altogether."""
    kind = resolved.kind
    by_holder: dict[str, list[str]] = {}
    for name in names:
        if name in resolved.implied or (name in ZERO_IN_MOST_ATOMS and "element" in resolved.compared):
            continue
        holders = [graph for graph in graphs if any(name in element for element in graph.attributes(kind))]
        if len(holders) == len(graphs):
            continue
        # An attribute of a few elements is more likely a true difference than the mark of another export.
        if holder := next((graph for graph in holders if _is_usual(name, graph.attributes(kind))), None):
            by_holder.setdefault(holder.name, []).append(show(name))
    others = "only this graph has" if len(graphs) == 2 else "not every graph has"
    for first, shown in by_holder.items():
        what, it = attribute_phrase(shown)
        yield (
            f"{first}: The {kind} {what} compared, but {others} {it}, which makes the {kind}s differ."
            f" To leave {it} out, list the attributes that matter in costs.{kind}.compare."
        )


def _is_usual(name: str, elements: Sequence[Attributes]) -> bool:
    """Return whether over half of the elements have the attribute."""
    sample = elements[:: len(elements) // _SAMPLE_ELEMENTS + 1]
    return 2 * sum(name in element for element in sample) > len(sample)


def _is_real_vector(value: Any) -> bool:
    """Return whether the value is several numbers, not all whole."""
    if isinstance(value, str):
        value = vector_in(value) if "." in value and len(value) <= _MAX_TEXT_LENGTH else None
    if isinstance(value, np.ndarray):
        value = value.ravel()[:_SAMPLE_ITEMS].tolist()
    if not isinstance(value, list | tuple) or len(value) < 2:
        return False
    return any(isinstance(item, float | np.floating) and item % 1 > 0 for item in value[:_SAMPLE_ITEMS])


def _other_types(samples: list[list[Any]]) -> tuple[str, str] | None:
    """Return two types in which different graphs seem to write the same values, or None."""
    types = {frozenset(map(type, sample)) for sample in samples if sample}
    if len(types) < 2:
        return None
    found = {_type_of(sample) for sample in samples if sample} - {None}
    named = [name for name in (_BOOLEANS, _NUMBERS, _TEXT) if name in found]
    return (named[0], named[1]) if len(named) > 1 else None


def _type_of(values: list[Any]) -> str | None:
    """Return the values' one type. Text counts only if it spells numbers or booleans."""
    if all(isinstance(value, bool) for value in values):
        return _BOOLEANS
    if all(type(value) in (int, float) for value in values):
        return _NUMBERS
    if all(isinstance(value, str) and _spells_value(value) for value in values):
        return _TEXT
    return None


def _spells_value(text: str) -> bool:
    return text.lower() in ("true", "false") or text.lstrip("-").replace(".", "", 1).isdecimal()
