"""Reads SMILES, MOL and SDF with RDKit. Heavy atoms are the nodes, and bonds are the edges."""

import re
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import islice
from typing import Any

from solvers.graphs.formats.builder import (
    Attributes,
    Hints,
    Malformed,
    NodeLink,
    Record,
    TooLarge,
    with_warnings,
)
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.common.records import named_lines, read_records
from solvers.graphs.formats.readers.tables.header import (
    MAX_TITLE_ROWS,
)
from solvers.graphs.formats.readers.tables.rows import read_table
from solvers.graphs.formats.readers.tables.smiles_column import NO_STRUCTURE, find_molecules, smiles_by_line
from solvers.graphs.packed.flat import FlatGraph

try:
    from rdkit import Chem, rdBase
except ImportError:
    raise Malformed("molecule formats need RDKit: pip install rdkit") from None

# RDKit's ring perception cannot be interrupted, and is slow on large fused systems.
MAX_ATOMS = 2000
MAX_RINGS = 100
_MAX_SMILES_LENGTH = 20 * MAX_ATOMS  # generous for each atom, and checked before RDKit parses anything
_COUNTS_LINE = re.compile(r"[ \d]{6}.*V[23]000\s*", re.IGNORECASE)
_STEREO_SIGN = re.compile(r"[@/\\]")
_HEADER_LINES = 3
_NOT_PLAIN_CARBON = Chem.AtomFromSmarts("[!#6,!+0,!0]")


def read_smiles(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Read one molecule a line, each with an optional name, or a table with a column of SMILES."""
    opening = [line for _, line in islice(content_lines(text), MAX_TITLE_ROWS)]
    has_header = any("smiles" in line.lower() for line in opening)
    if has_header and (table := find_molecules(read_table(text))):
        return from_smiles(*table, hints)
    return from_smiles(list(smiles_by_line(text)), [], hints)


def from_smiles(entries: list[Record], warnings: list[str], hints: Hints) -> Iterator[NodeLink]:
    """Yield the molecule of each entry that is not empty. The first one carries the file's warnings."""
    if empty := [number for number, smiles, _ in entries if smiles in NO_STRUCTURE]:
        if not hints.skips_empty:
            raise Malformed("the row has no structure", empty[0])
        warnings = [*warnings, f"Rows with no structure were skipped, on {named_lines(empty)}."]
    records = ((number, smiles, name) for number, smiles, name in entries if smiles not in NO_STRUCTURE)
    for graph in read_records(_all_smiles, records, hints):
        yield with_warnings(graph, warnings)
        warnings = []


def _all_smiles(records: Iterable[Record]) -> Iterator[FlatGraph]:
    return (one_smiles(smiles, name, number) for number, smiles, name in records)


def one_smiles(smiles: str, name: str, number: int | None = None) -> FlatGraph:
    """Return the molecule that the SMILES spells. Errors give `number` as its line."""
    if len(smiles) > _MAX_SMILES_LENGTH:
        raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms", number)
    with rdBase.BlockLogs():
        molecule = Chem.MolFromSmiles(smiles, sanitize=False) if smiles.isascii() else None
    if molecule is None:
        raise Malformed(f"{smiles[:60]!r} is not valid SMILES", number)
    return _graph(molecule, name, number, bool(_STEREO_SIGN.search(smiles)))


def from_rdkit(molecule: Any) -> NodeLink:
    """Convert an RDKit molecule to node-link JSON, leaving the molecule as it was."""
    name = molecule.GetProp("_Name") if molecule.HasProp("_Name") else ""
    return _graph(Chem.Mol(molecule), name, None, is_parsed=False).node_link()


def read_mol(text: str, hints: Hints) -> Iterator[NodeLink]:
    """Read one MOL block, or several with `$$$$` after each."""
    return read_records(_all_blocks, _blocks(text), hints)


def _blocks(text: str) -> Iterator[Record]:
    number = 1
    for record in re.split(r"^\$\$\$\$.*\n?", text, flags=re.MULTILINE):
        if record.strip():
            yield number, record, ""
        number += record.count("\n") + 1


def _all_blocks(records: Iterable[Record]) -> Iterator[FlatGraph]:
    for number, record, _ in records:
        name, block = _mol_block(record, number)
        with rdBase.BlockLogs():
            molecule = Chem.MolFromMolBlock(block, sanitize=False)
        if molecule is None:
            raise Malformed("the record that starts here is not a valid MOL block", number)
        yield _graph(molecule, name, number)


def _mol_block(record: str, number: int) -> tuple[str, str]:
    """Return the record's name, and its MOL block with a header of exactly three lines.

    Those lines are often blank, so pasting adds to them or trims them.
    """
    # RDKit allocates for the declared counts before it reads an atom.
    counts = re.findall(r"COUNTS\s+\+?(\d+)", record.replace("-\nM  V30 ", ""), re.IGNORECASE)
    if any(float(count) > MAX_ATOMS for count in counts):
        raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms", number)
    lines = record.split("\n")
    start = next((i for i, line in enumerate(lines) if _COUNTS_LINE.fullmatch(line)), _HEADER_LINES)
    name = lines[start - _HEADER_LINES].strip() if start >= _HEADER_LINES else ""
    return name, "\n" * _HEADER_LINES + "\n".join(lines[start:])


def _graph(
    molecule: Any, name: str, number: int | None, has_stereo: bool | None = None, is_parsed: bool = True
) -> FlatGraph:
    """Return the graph of the molecule's heavy atoms, with RDKit's indices as their ids.

    `is_parsed` says that the molecule came from a text just now, and still has all of that text's hydrogens.
    It makes few calls to RDKit, since each takes a microsecond and RDKit's iterators take far longer.
    """
    molecule, ids = _without_hydrogens(molecule, number, is_parsed)
    atoms = [_atom("C", 0, 0)] * molecule.GetNumAtoms()
    # Not by a substructure search, which swallows Ctrl-C and then misses atoms.
    others = molecule.GetAtomsMatchingQuery(_NOT_PLAIN_CARBON)
    for atom in islice(others, len(others)):
        atoms[atom.GetIdx()] = _atom(atom.GetSymbol(), atom.GetFormalCharge(), atom.GetIsotope())
    bonds = list(map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())))
    has_stereo = _has_stereo(molecule) if has_stereo is None else has_stereo
    return FlatGraph(
        atoms,
        list(map(_bond, map(Chem.Bond.GetBondTypeAsDouble, bonds))),
        list(map(Chem.Bond.GetBeginAtomIdx, bonds)),
        list(map(Chem.Bond.GetEndAtomIdx, bonds)),
        name,
        ("Stereochemistry was left out.",) if has_stereo else (),
        ids,
    )


def _without_hydrogens(molecule: Any, number: int | None, is_parsed: bool) -> tuple[Any, list[int] | None]:
    """Check the molecule's size, sanitise it in place, and return it without hydrogen atoms.

    Also return the indices that its other atoms had, or None if those are unchanged.
    """
    atoms, bonds = molecule.GetNumAtoms(), molecule.GetNumBonds()
    # The number of independent rings is bonds - atoms + connected components.
    if atoms > MAX_ATOMS or (
        bonds > MAX_RINGS and bonds - atoms + len(Chem.GetMolFrags(molecule)) > MAX_RINGS
    ):
        raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms and {MAX_RINGS} rings", number)
    try:
        with rdBase.BlockLogs():
            Chem.SanitizeMol(molecule)
            if molecule.GetNumHeavyAtoms() == atoms:
                return molecule, None
            if is_parsed:
                # By default RDKit's parsers drop plain hydrogens, and number those such as deuterium.
                molecule = Chem.RemoveHs(molecule)
            heavy = [atom.GetIdx() for atom in molecule.GetAtoms() if atom.GetAtomicNum() != 1]
            if len(heavy) < molecule.GetNumAtoms():
                molecule = Chem.RemoveAllHs(molecule)
            return molecule, None if heavy == list(range(len(heavy))) else heavy
    except (ValueError, RuntimeError) as error:
        raise Malformed(f"impossible molecule: {error}", number) from None


@lru_cache(maxsize=4096)  # bounded, since a file may hold any charge or isotope
def _atom(element: str, charge: int, isotope: int) -> Attributes:
    """Return an atom's attributes. The cache makes equal ones the same object, as `FlatGraph` asks."""
    unusual = {"charge": charge, "isotope": isotope}
    return {"element": element} | {name: value for name, value in unusual.items() if value}


@cache
def _bond(order: float) -> Attributes:
    return {"order": order}


def _has_stereo(molecule: Any) -> bool:
    return any(atom.GetChiralTag() for atom in molecule.GetAtoms()) or any(
        bond.GetStereo() for bond in molecule.GetBonds()
    )
