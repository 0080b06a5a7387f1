"""Draws two molecules as structural formulas, aligned and with the edits highlighted. This needs RDKit."""

from typing import Any

import numpy as np
from rdkit import Chem

from solvers.presentation.drawing import marks
from solvers.presentation.drawing.captions import CaptionPlacer, along, free_directions
from solvers.presentation.drawing.chemistry import to_molecule
from solvers.presentation.drawing.depiction import depict, depict_aligned, formula, pixels_of, turn_to_fit
from solvers.presentation.drawing.labels import LabelTexts, one_line
from solvers.presentation.drawing.panes import element_group, pane_group
from solvers.presentation.drawing.placement import framed
from solvers.presentation.drawing.style import MUTED, PANE_HEIGHT, PANE_WIDTH, Pane, look_of
from solvers.presentation.markup import Tag, tag
from solvers.presentation.overlay import SIDES, Element, Overlay, Side
from solvers.presentation.wording import Wording

# A highlight covers an atom's symbol, and both lines of a double bond.
_ATOM_RADIUS, _BAND_WIDTH = 11, 13
# The space around an atom for its hydrogens and its name.
_ATOM_MARGIN = (18.0, 10.0)
# With more names, the formula can no longer be read. The tooltips still have them.
_MAX_NAMED_ATOMS = 24
# Smaller than the atoms' symbols, which they must not be taken for.
_NAME_SIZE = 9
# Small molecules are enlarged up to this factor.
_MAX_SCALE = 1.3
# A name keeps this far from a bond.
_BOND_MARGIN = 2
# A changed bond's badge stands this far to its side, so that the bond's order shows.
_BADGE_OFFSET = 12
_ATOM_BADGE = complex(_ATOM_RADIUS, -_ATOM_RADIUS)


def as_molecules(overlay: Overlay) -> list[Any] | None:
    """Return both graphs as depicted molecules, or None unless both are molecules."""
    source = to_molecule(overlay.source)
    if source is None:
        return None
    partner = {node.target: node.source for node in overlay.nodes if node.source >= 0 and node.target >= 0}
    shared = [edge for edge in overlay.edges if edge.source >= 0 and edge.target >= 0]
    # A shared ring would look edited if its double bonds lay otherwise in the target.
    doubles = {
        frozenset(overlay.target.ends[edge.target])
        for edge in shared
        if source.GetBondWithIdx(edge.source).GetBondType() == Chem.BondType.DOUBLE
    }
    target = to_molecule(overlay.target, doubles)
    if target is None:
        return None
    depict(source)
    depict_aligned(target, source, [overlay.target.ends[edge.target] for edge in shared], partner)
    turn_to_fit([source, target], PANE_WIDTH / PANE_HEIGHT)
    return [source, target]


def draw_molecules(
    overlay: Overlay, wording: Wording, molecules: list[Any], labels: LabelTexts
) -> list[Pane]:
    """Return the panes of the source and of the target, in one frame."""
    points = np.concatenate([pixels_of(molecule) for molecule in molecules])
    placed = framed(points, np.tile(_ATOM_MARGIN, (len(points), 1)), _MAX_SCALE)
    centres, panes = iter(placed.points.tolist()), []
    for side, molecule in zip(SIDES, molecules, strict=True):
        nodes = sorted(
            (node for node in overlay.nodes if node.position(side) >= 0), key=lambda node: node.position(side)
        )
        edges = [edge for edge in overlay.edges if edge.position(side) >= 0]
        atoms = {node.number: complex(*next(centres)) for node in nodes}
        drawn, letters = formula(molecule, atoms[nodes[0].number])
        placer = CaptionPlacer(letters + _obstacles(nodes, edges, atoms), placed.width, placed.height)
        names = _names(overlay, labels, side, placer, atoms, edges)
        groups = [
            element_group(edge, wording, _bond_parts(edge, atoms, overlay.is_pattern)) for edge in edges
        ]
        for node in nodes:
            parts = [*_atom_parts(node, overlay.is_pattern), names.get(node.number)]
            groups.append(element_group(node, wording, parts, atoms[node.number]))
        panes.append(Pane(placed.width, placed.height, pane_group([*groups, drawn], overlay.is_pattern)))
    return panes


def _names(
    overlay: Overlay,
    labels: LabelTexts,
    side: Side,
    placer: CaptionPlacer,
    atoms: dict[int, complex],
    edges: list[Element],
) -> dict[int, Tag]:
    """Return a caption for each atom that an edit mentions, unless there are too many."""
    touched = {node for element in overlay.path if element.is_edited for node in element.nodes}
    if len(touched) > _MAX_NAMED_ATOMS:
        return {}
    away, names = free_directions(atoms, [edge.nodes for edge in edges]), {}
    for number in sorted(touched & atoms.keys()):
        node = overlay.nodes[number]
        name = one_line(labels.name(node, side))
        # The place near the atom is free only at a plain carbon.
        for radius, is_last in ((_BAND_WIDTH / 2, False), (_ATOM_RADIUS, True)):
            if centre := placer.take(
                marks.Spot(atoms[number], radius, radius), name, _NAME_SIZE, away[number], is_last
            ):
                names[number] = marks.caption(name, centre, _NAME_SIZE, MUTED, "name")
                break
    return names


def _obstacles(nodes: list[Element], edges: list[Element], atoms: dict[int, complex]) -> list[marks.Spot]:
    """Return the bonds, the edited atoms and the badges, which no name should cover."""
    obstacles = [
        spot for edge in edges for spot in along(atoms[edge.nodes[0]], atoms[edge.nodes[1]], _BOND_MARGIN)
    ]
    obstacles += [
        marks.Spot(atoms[node.number], _ATOM_RADIUS, _ATOM_RADIUS) for node in nodes if node.is_edited
    ]
    badges = [atoms[node.number] + _ATOM_BADGE for node in nodes if node.state == "changed"]
    badges += [_bond_badge(edge, atoms) for edge in edges if edge.state == "changed"]
    return obstacles + [marks.Spot(centre, marks.BADGE_RADIUS, marks.BADGE_RADIUS) for centre in badges]


def _bond_badge(edge: Element, atoms: dict[int, complex]) -> complex:
    start, end = (atoms[node] for node in edge.nodes)
    return (start + end) / 2 + _BADGE_OFFSET * (end - start) * 1j / (abs(end - start) or 1)


def _is_highlighted(element: Element, is_pattern: bool) -> bool:
    return element.is_edited or (is_pattern and element.state == "kept")


def _bond_parts(edge: Element, atoms: dict[int, complex], is_pattern: bool) -> list[Tag]:
    """Return a bond's highlight. Only a change has a badge: a pane's other edits are all of one kind."""
    look, path = look_of(edge.state, is_pattern), marks.straight(*(atoms[node] for node in edge.nodes))
    parts = [marks.edge_halo(path)]
    if _is_highlighted(edge, is_pattern):
        parts.append(
            tag("path", {"class": "band", "d": path, "stroke": look.tint, "stroke-width": _BAND_WIDTH})
        )
    if edge.state == "changed":
        parts.append(marks.badge(look, _bond_badge(edge, atoms)))
    return parts


def _atom_parts(node: Element, is_pattern: bool) -> list[Tag]:
    look, parts = look_of(node.state, is_pattern), [marks.node_halo(_BAND_WIDTH / 2, _BAND_WIDTH / 2)]
    if _is_highlighted(node, is_pattern):
        rim: dict[str, str | float] = {"stroke": look.ink} if node.is_edited else {}
        if node.state == "deleted":
            rim["stroke-dasharray"] = "3 3"
        role = "shape" if node.is_edited else "spot"
        parts.append(tag("circle", {"class": role, "r": _ATOM_RADIUS, "fill": look.tint} | rim))
    if node.state == "changed":
        parts.append(marks.badge(look, _ATOM_BADGE))
    return parts
