"""Reads ChemDraw's connection tables, in which GREYC publishes its molecules."""

from collections.abc import Iterator

from solvers.graphs.formats.builder import GraphBuilder, Malformed, NodeLink
from solvers.graphs.formats.common.text_values import typed_id, typed_value

_ELEMENTS = """H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br
Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe"""
_ATOMIC_NUMBERS = {symbol: number for number, symbol in enumerate(_ELEMENTS.split(), 1)}
_AROMATIC = 4  # the format's code for an aromatic bond


def read(text: str) -> Iterator[NodeLink]:
    """Yield the molecule from a name, a line of counts, a line for each atom and a line for each bond.

    Besides `element` and `order` it has `chem` and `valence`, their names in GREYC's GXL files and costs.
    """
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    start = next((at for at, (_, words) in enumerate(lines[:2]) if _are_counts(words)), None)
    if start is None:
        raise Malformed("expected the numbers of atoms and of bonds", 2)
    (number, counts), *rest = lines[start:]
    atoms, bonds = int(counts[0]), int(counts[1])
    if len(rest) < atoms + bonds:
        raise Malformed(f"the file has fewer than {atoms} atoms and {bonds} bonds", number)
    builder = GraphBuilder()
    for atom, (number, words) in enumerate(rest[:atoms], 1):
        if len(words) < 4:
            raise Malformed("expected an atom's three coordinates and its element", number)
        builder.add_node(atom, {"element": words[3], "chem": _ATOMIC_NUMBERS.get(words[3], words[3])})
    for number, words in rest[atoms : atoms + bonds]:
        if len(words) < 3:
            raise Malformed("expected a bond's two atoms and its order", number)
        order = typed_value(words[2])
        attributes = {"order": 1.5 if order == _AROMATIC else order, "valence": order}
        builder.add_edge(typed_id(words[0]), typed_id(words[1]), attributes, number)
    if len(rest) > atoms + bonds:
        builder.warn(f"What follows the last bond, from line {rest[atoms + bonds][0]}, was left out.")
    # These only repeat `element` and `order`, so they are set aside with no reason to report.
    builder.set_aside("node", ["chem"], "")
    builder.set_aside("edge", ["valence"], "")
    yield builder.build()


def _are_counts(words: list[str]) -> bool:
    return len(words) >= 2 and all(isinstance(typed_id(word), int) and word.isdecimal() for word in words)
