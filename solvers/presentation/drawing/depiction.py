"""Places and draws molecules with RDKit, and aligns two on what they share. Importing this needs RDKit."""

import re
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import numpy as np
from rdkit import rdBase
from rdkit.Chem import rdDepictor
from rdkit.Chem.Draw import rdMolDraw2D
from rdkit.Geometry import Point2D
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import pdist

from solvers.presentation.drawing.marks import Spot, moved_to
from solvers.presentation.drawing.stress import Points
from solvers.presentation.drawing.style import TEXT
from solvers.presentation.markup import Tag, tag

# RDKit's bonds are 1.5 units long, so they get 36 pixels: its labels then match those of other drawings.
_PIXELS_PER_UNIT = 24
_BOND_LENGTH = 1.5
# A depiction is flawed where two atoms are closer than this, or a bond's length is off by more than this.
_MIN_ATOM_DISTANCE, _MAX_BOND_ERROR = 0.6 * _BOND_LENGTH, 0.25 * _BOND_LENGTH
# Fewer atoms fix no shape.
_MIN_CORE_ATOMS = 3
_BOND_WIDTH = 1.6
# RDKit's bonds run at multiples of 30 degrees, and these turns keep them so.
_TURNS = np.exp(1j * np.radians(np.arange(0, 180, 30)))
_NUMBER = re.compile(r"-?[\d.]+")


def depict(molecule: Any) -> Points:
    """Give the molecule its points, in RDKit's units, and return them."""
    with rdBase.BlockLogs():
        rdDepictor.Compute2DCoords(molecule, useRingTemplates=True)
    rdDepictor.StraightenDepiction(molecule)
    return _points(molecule)


def depict_aligned(
    molecule: Any, reference: Any, shared_bonds: list[tuple[int, int]], partner: dict[int, int]
) -> None:
    """Give the molecule points that are close to those of the depicted `reference`.

    `partner` maps the molecule's atoms to the reference's, and `shared_bonds` are its bonds that both have.
    The largest shared part gets the very same points, unless the rest then collides or stretches. Otherwise
    the molecule's own depiction is only turned and mirrored.
    """
    goal, free = _points(reference), depict(molecule)
    core = _core(molecule, reference, shared_bonds, partner)
    if anchors := (core if len(core) >= _MIN_CORE_ATOMS else list(partner)):
        free = _superposed(free, anchors, goal[[partner[atom] for atom in anchors]])
    best = free
    if len(core) >= _MIN_CORE_ATOMS:
        with rdBase.BlockLogs():
            rdDepictor.Compute2DCoords(
                molecule, coordMap={atom: Point2D(*goal[partner[atom]]) for atom in core}
            )
        best = min(_points(molecule), free, key=lambda points: _flaws(molecule, points))
    _set_points(molecule, best)


def turn_to_fit(molecules: list[Any], aspect: float) -> None:
    """Turn depicted molecules together, to fit best into a box that is `aspect` times as wide as high."""
    points = [_points(molecule) @ (1, 1j) for molecule in molecules]
    turned = np.concatenate(points)[:, None] * _TURNS
    turn = _TURNS[np.maximum(np.ptp(turned.real, axis=0) / aspect, np.ptp(turned.imag, axis=0)).argmin()]
    for molecule, each in zip(molecules, points, strict=True):
        _set_points(molecule, np.column_stack([(each * turn).real, (each * turn).imag]))


def pixels_of(molecule: Any) -> Points:
    """Return a depicted molecule's points in pixels, with y pointing down as in SVG."""
    return _points(molecule) * (_PIXELS_PER_UNIT, -_PIXELS_PER_UNIT)


def formula(molecule: Any, first_atom: complex) -> tuple[Tag, list[Spot]]:
    """Return RDKit's drawing of a molecule with its first atom at a point, and the spots of its letters."""
    drawer = rdMolDraw2D.MolDraw2DSVG(-1, -1)  # as large as the molecule needs
    options = drawer.drawOptions()
    options.useBWAtomPalette()  # colour is for the edits
    options.clearBackground = options.prepareMolsBeforeDrawing = False
    options.scalingFactor, options.bondLineWidth = _PIXELS_PER_UNIT, _BOND_WIDTH
    drawer.DrawMolecule(molecule)
    drawer.FinishDrawing()
    drawn = drawer.GetDrawCoords(0)
    shift = first_atom - complex(drawn.x, drawn.y)
    paths = [_restyled(path) for path in ElementTree.fromstring(drawer.GetDrawingText()).iterfind("{*}path")]
    group = {"class": "molecule", "color": TEXT, "transform": moved_to(shift), "pointer-events": "none"}
    return tag("g", group, *paths), [_spot(path, shift) for path in paths if path.get("fill") != "none"]


def _spot(path: Tag, shift: complex) -> Spot:
    """Return the box around a path, whose numbers are all pairs of absolute coordinates."""
    points = np.array(_NUMBER.findall(path.attrib["d"]), np.float64).reshape(-1, 2)
    low, high = points.min(axis=0), points.max(axis=0)
    return Spot(complex(*(low + high) / 2) + shift, *(high - low) / 2)


def _restyled(path: Tag) -> Tag:
    """Return a path of RDKit's in the current colour, and without the inline style that the page forbids."""
    style = dict(entry.split(":") for entry in path.get("style", "").split(";") if entry)
    attributes = {"class": path.get("class", "").strip(), "d": " ".join(path.attrib["d"].split())}
    if style.get("fill") == "none":
        return tag(
            "path", attributes | {"fill": "none", "stroke": "currentColor", "stroke-width": _BOND_WIDTH}
        )
    return tag("path", attributes | {"fill": "currentColor"})


def _points(molecule: Any) -> Points:
    return np.array(molecule.GetConformer().GetPositions()[:, :2])


def _set_points(molecule: Any, points: Points) -> None:
    molecule.GetConformer().SetPositions(np.column_stack([points, np.zeros(len(points))]))


def _core(
    molecule: Any, reference: Any, shared_bonds: list[tuple[int, int]], partner: dict[int, int]
) -> list[int]:
    """Return the largest connected set of atoms whose bonds lie in rings of one size in both molecules."""

    def ring_size(owner: Any, a: int, b: int) -> int:
        return int(owner.GetRingInfo().MinBondRingSize(owner.GetBondBetweenAtoms(a, b).GetIdx()))

    alike = [
        (a, b)
        for a, b in shared_bonds
        if ring_size(molecule, a, b) == ring_size(reference, partner[a], partner[b])
    ]
    return sorted(max(nx.connected_components(nx.Graph(alike)), key=len, default=()))


def _superposed(points: Points, anchors: list[int], goal: Points) -> Points:
    """Shift, turn and perhaps mirror the points, so that the anchors come closest to their goal."""
    centred = points - points[anchors].mean(axis=0)
    turn = (
        orthogonal_procrustes(centred[anchors], goal - goal.mean(axis=0))[0]
        if len(anchors) > 1
        else np.eye(2)
    )
    return centred @ turn + goal.mean(axis=0)


def _flaws(molecule: Any, points: Points) -> int:
    """Count the pairs of atoms that collide, and the bonds that are stretched."""
    ends = np.array([(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in molecule.GetBonds()])
    lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
    return int(
        np.sum(pdist(points) < _MIN_ATOM_DISTANCE) + np.sum(np.abs(lengths - _BOND_LENGTH) > _MAX_BOND_ERROR)
    )
