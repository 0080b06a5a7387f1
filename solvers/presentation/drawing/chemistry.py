"""Turns a graph of atoms and bonds back into a molecule of RDKit. Importing this needs RDKit."""

from collections.abc import Collection
from typing import Any

import networkx as nx
from rdkit import Chem, rdBase

from solvers.graphs.graph import Graph
from solvers.graphs.values import Attributes
from solvers.presentation.drawing.atoms import ELEMENT_NAMES, ORDER_NAMES
from solvers.presentation.drawing.kekulization import kekulize

# RDKit's ring perception and depiction cannot be interrupted. Within these limits they take under a second.
_MAX_ATOMS, _MAX_RINGS, _MAX_BONDS_PER_ATOM = 300, 30, 8
_AROMATIC = 1.5
_BOND_TYPES = {1: Chem.BondType.SINGLE, 2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}
_TABLE = Chem.GetPeriodicTable()
_ATOMIC_NUMBERS = {_TABLE.GetElementSymbol(number): number for number in range(119)}
# RDKit stores a charge in a byte and an isotope in two. No real atom comes near these.
_MAX_CHARGE, _MAX_ISOTOPE = 8, 400
# All but the steps that would undo the chosen double bonds, or refuse an odd valence.
_PERCEPTION = Chem.SANITIZE_SYMMRINGS | Chem.SANITIZE_SETCONJUGATION | Chem.SANITIZE_SETHYBRIDIZATION


def to_molecule(graph: Graph, preferred_doubles: Collection[frozenset[int]] = ()) -> Any:
    """Return the graph as a molecule in Kekulé form, with atoms by position, or None if it is no molecule.

    Where aromatic rings leave a choice, the pairs of atoms in `preferred_doubles` get the double bonds.
    """
    if (
        graph.directed
        or not 0 < len(graph.ids) <= _MAX_ATOMS
        or len(graph.ends) > len(graph.ids) + _MAX_RINGS
    ):
        return None
    atoms = [_atom(attributes) for attributes in graph.node_attributes]
    orders = [_first(attributes, ORDER_NAMES) for attributes in graph.edge_attributes]
    if None in atoms or not all(
        isinstance(order, int | float) and order in (1, _AROMATIC, 2, 3) for order in orders
    ):
        return None
    bonds = nx.Graph()
    bonds.add_nodes_from(range(len(atoms)))
    bonds.add_weighted_edges_from((a, b, order) for (a, b), order in zip(graph.ends, orders, strict=True))
    if not _is_depictable(bonds) or bonds.size() < len(orders):
        return None
    molecule = Chem.RWMol()
    for atom in atoms:
        molecule.AddAtom(atom)
    for (a, b), order in zip(graph.ends, orders, strict=True):
        molecule.AddBond(a, b, _BOND_TYPES[int(order)])
    aromatic = nx.Graph((a, b) for a, b, order in bonds.edges(data="weight") if order == _AROMATIC)
    with rdBase.BlockLogs():
        kekulize(molecule, aromatic, preferred_doubles)
        molecule.UpdatePropertyCache(strict=False)
        Chem.SanitizeMol(molecule, _PERCEPTION, catchErrors=True)
    return molecule.GetMol()


def to_smiles(molecule: Any) -> str:
    """Return the canonical SMILES, with aromatic rings unless the valences are impossible."""
    perceived = Chem.Mol(molecule)
    with rdBase.BlockLogs():
        has_failed = Chem.SanitizeMol(perceived, catchErrors=True)
        return str(Chem.MolToSmiles(molecule if has_failed else perceived))


def _first(attributes: Attributes, names: tuple[str, ...]) -> Any:
    return next((attributes[name] for name in names if name in attributes), None)


def _atom(attributes: Attributes) -> Any:
    """Return the atom that a node stands for, or None if it has no element."""
    symbol = _first(attributes, ELEMENT_NAMES)
    if not isinstance(symbol, str) or symbol.strip() not in _ATOMIC_NUMBERS:
        return None
    atom = Chem.Atom(_ATOMIC_NUMBERS[symbol.strip()])
    charge, isotope = attributes.get("charge"), attributes.get("isotope")
    if isinstance(charge, int) and abs(charge) <= _MAX_CHARGE:
        atom.SetFormalCharge(charge)
    if isinstance(isotope, int) and 0 < isotope <= _MAX_ISOTOPE:
        atom.SetIsotope(isotope)
    return atom


def _is_depictable(bonds: nx.Graph) -> bool:
    rings = bonds.size() - len(bonds) + nx.number_connected_components(bonds)
    most_bonds = max(degree for _, degree in bonds.degree)
    return rings <= _MAX_RINGS and most_bonds <= _MAX_BONDS_PER_ATOM and not nx.number_of_selfloops(bonds)
