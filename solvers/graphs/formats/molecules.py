"""SMILES, MOL and SDF, read by RDKit. Heavy atoms are the nodes and bonds the edges."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from solvers.graphs.formats.builder import GraphBuilder, Malformed, NodeLink, TooLarge, with_warnings
from solvers.graphs.formats.tables.layout import TITLE_ROWS
from solvers.graphs.formats.tables.rows import content_lines, read_table
from solvers.graphs.formats.tables.smiles_column import find_molecules

try:
    from rdkit import Chem, rdBase
except ImportError:
    raise Malformed("molecule formats need RDKit: pip install 'anyged[chem]'") from None

# RDKit's ring perception cannot be interrupted, and is slow on large fused systems.
MAX_ATOMS = 2000
MAX_RINGS = 100
_COUNTS_LINE = re.compile(r"[ \d]{6}.*V[23]000\s*", re.IGNORECASE)
_STEREO_SIGN = re.compile(r"[@/\\]")
_HEADER_LINES = 3


def read_smiles(text: str) -> Iterator[NodeLink]:
    """One molecule a line, with an optional name after it; or a table with a column of SMILES."""
    opening = [line for _, line in islice(content_lines(text), TITLE_ROWS)]
    has_header = any("smiles" in line.lower() for line in opening)
    if has_header and (table := find_molecules(read_table(text))):
        return from_smiles(*table)
    return from_smiles(list(_line_entries(text)), [])


def _line_entries(text: str) -> Iterator[tuple[int, str, str]]:
    for position, (number, line) in enumerate(content_lines(text)):
        smiles, *name = re.split(r"[\s,;]+", line.strip(), maxsplit=1)
        if position or "smiles" not in smiles.lower():
            yield number, smiles, "".join(name)


def from_smiles(entries: list[tuple[int, str, str]], warnings: list[str]) -> Iterator[NodeLink]:
    """Given each molecule's line, SMILES and name. The first molecule carries the file's warnings."""
    if empty := [str(number) for number, smiles, _ in entries if not smiles]:
        lines = f"line {empty[0]}" if len(empty) == 1 else f"{len(empty):,} lines: {', '.join(empty[:10])}"
        warnings = [*warnings, f"Rows with no structure were skipped, on {lines}."]
    for number, smiles, name in entries:
        if len(smiles) > 20 * MAX_ATOMS:
            raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms", number)
        if not smiles:
            continue
        with rdBase.BlockLogs():
            molecule = Chem.MolFromSmiles(smiles, sanitize=False) if smiles.isascii() else None
        if molecule is None:
            raise Malformed(f"{smiles[:60]!r} is not valid SMILES", number)
        yield with_warnings(_graph(molecule, name, number, bool(_STEREO_SIGN.search(smiles))), warnings)
        warnings = []


def from_rdkit(molecule: Any) -> NodeLink:
    return _graph(Chem.Mol(molecule), molecule.GetProp("_Name") if molecule.HasProp("_Name") else "", None)


def read_mol(text: str) -> Iterator[NodeLink]:
    """A MOL block, or several with `$$$$` after each."""
    number = 1
    for record in re.split(r"^\$\$\$\$.*\n?", text, flags=re.MULTILINE):
        if record.strip():
            name, block = _mol_block(record, number)
            with rdBase.BlockLogs():
                molecule = Chem.MolFromMolBlock(block, sanitize=False)
            if molecule is None:
                raise Malformed("the record that starts here is not a valid MOL block", number)
            yield _graph(molecule, name, number)
        number += record.count("\n") + 1


def _mol_block(record: str, number: int) -> tuple[str, str]:
    """The name and the block. Its header is three lines, often blank, which pasting adds to or trims."""
    # RDKit allocates for the declared counts before it reads an atom.
    counts = re.findall(r"COUNTS\s+\+?(\d+)", record.replace("-\nM  V30 ", ""), re.IGNORECASE)
    if any(float(count) > MAX_ATOMS for count in counts):
        raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms", number)
    lines = record.split("\n")
    start = next((i for i, line in enumerate(lines) if _COUNTS_LINE.fullmatch(line)), _HEADER_LINES)
    name = lines[start - _HEADER_LINES].strip() if start >= _HEADER_LINES else ""
    return name, "\n" * _HEADER_LINES + "\n".join(lines[start:])


def _graph(molecule: Any, name: str, number: int | None, has_stereo: bool | None = None) -> NodeLink:
    atoms = molecule.GetNumAtoms()
    if atoms > MAX_ATOMS or molecule.GetNumBonds() - atoms + len(Chem.GetMolFrags(molecule)) > MAX_RINGS:
        raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms and {MAX_RINGS} rings", number)
    try:
        with rdBase.BlockLogs():
            Chem.SanitizeMol(molecule)
            molecule = Chem.RemoveAllHs(molecule)
    except (ValueError, RuntimeError) as error:
        raise Malformed(f"impossible molecule: {error}", number) from None
    builder = GraphBuilder(name=name)
    if _has_stereo(molecule) if has_stereo is None else has_stereo:
        builder.warn("Stereochemistry was left out.")
    # By index: RDKit's iterators take longer than all the rest.
    for atom in map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms())):
        unusual = {"charge": atom.GetFormalCharge(), "isotope": atom.GetIsotope()}
        attributes = {"element": atom.GetSymbol()} | {key: value for key, value in unusual.items() if value}
        builder.add_node(atom.GetIdx(), attributes)
    for bond in map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())):
        builder.add_edge(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), {"order": bond.GetBondTypeAsDouble()})
    return builder.build(multigraph=False)


def _has_stereo(molecule: Any) -> bool:
    return any(atom.GetChiralTag() for atom in molecule.GetAtoms()) or any(
        bond.GetStereo() for bond in molecule.GetBonds()
    )
