"""Chooses the double bonds of aromatic rings. Importing this needs RDKit.

RDKit's own kekulisation must be told which nitrogens bear a hydrogen, and a graph of heavy atoms does not
say. So this tries the sets of such atoms, smallest first. It takes the first for which double bonds can pair
all other atoms, and leave the rings aromatic. The hydrogens may lie as in another tautomer than the original.
"""

from collections.abc import Collection
from itertools import combinations, islice
from typing import Any

import networkx as nx
from rdkit import Chem

Pairs = Collection[frozenset[int]]

# Enough for every choice among seven nitrogens in one system of fused rings.
_MAX_TRIES = 64
_CARBON_VALENCE = 4
_MAX_ATOMIC_NUMBER = 118


def kekulize(molecule: Any, aromatic: nx.Graph, preferred: Pairs) -> None:
    """Make some of the `aromatic` bonds double, where the molecule has them all as single ones.

    Where there is a choice, the pairs of atoms in `preferred` get the double bonds.
    """
    Chem.GetSymmSSSR(molecule)
    for atoms in nx.connected_components(aromatic):
        _set_double(molecule, _doubles(molecule, aromatic.subgraph(atoms), preferred))


def _doubles(molecule: Any, system: nx.Graph, preferred: Pairs) -> set[tuple[int, int]]:
    """Return the double bonds for one system of fused rings."""
    valences = {atom: _valence_if_unfilled(molecule.GetAtomWithIdx(atom)) for atom in system}
    unfilled = {atom for atom in system if valences[atom]}
    carbons = {atom for atom in system if valences[atom] == _CARBON_VALENCE}
    # A hydrogen is likelier in a small ring, as in pyrrole.
    others = sorted(unfilled - carbons, key=lambda atom: (molecule.GetRingInfo().MinAtomRingSize(atom), atom))

    def matching(atoms: set[int]) -> set[tuple[int, int]]:
        """Pair as many of the atoms as can be, carbons before the preference."""
        weighted = nx.Graph()
        for a, b in system.subgraph(atoms).edges:
            weight = 1 + len(system) * len({a, b} & carbons) + (frozenset((a, b)) in preferred)
            weighted.add_edge(a, b, weight=weight)
        return set(nx.max_weight_matching(weighted, maxcardinality=True))

    sizes = range(len(unfilled) % 2, len(others) + 1, 2)
    for with_hydrogen in islice((each for size in sizes for each in combinations(others, size)), _MAX_TRIES):
        doubles = matching(unfilled.difference(with_hydrogen))
        if 2 * len(doubles) + len(with_hydrogen) == len(unfilled) and _stays_aromatic(
            molecule, system, doubles
        ):
            return doubles
    # The graph follows another model of aromaticity than RDKit's, or none.
    return matching(unfilled)


def _valence_if_unfilled(atom: Any) -> int:
    """Return an atom's usual valence if its bonds allow one more, and else 0."""
    # A charged atom bonds as the element with its number of electrons does: N+ as carbon.
    like = atom.GetAtomicNum() - atom.GetFormalCharge()
    valence = Chem.GetPeriodicTable().GetDefaultValence(like) if 0 < like <= _MAX_ATOMIC_NUMBER else 0
    return valence if sum(bond.GetBondTypeAsDouble() for bond in atom.GetBonds()) < valence else 0


def _stays_aromatic(molecule: Any, system: nx.Graph, doubles: set[tuple[int, int]]) -> bool:
    trial = Chem.Mol(molecule)
    _set_double(trial, doubles)
    trial.UpdatePropertyCache(strict=False)
    Chem.SanitizeMol(trial, Chem.SANITIZE_SYMMRINGS | Chem.SANITIZE_SETAROMATICITY, catchErrors=True)
    return all(trial.GetBondBetweenAtoms(a, b).GetIsAromatic() for a, b in system.edges)


def _set_double(molecule: Any, doubles: set[tuple[int, int]]) -> None:
    for a, b in doubles:
        molecule.GetBondBetweenAtoms(a, b).SetBondType(Chem.BondType.DOUBLE)
