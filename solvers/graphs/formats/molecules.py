"""SMILES, MOL and SDF, read by RDKit. Heavy atoms are the nodes and bonds the edges."""

import re
from collections.abc import Iterator
from typing import Any

from solvers.graphs.formats.builder import GraphBuilder, Malformed, NodeLink, TooLarge
from solvers.graphs.formats.table import content_lines, read_rows, smiles_header

try:
    from rdkit import Chem, rdBase
except ImportError:
    raise Malformed("molecule formats need RDKit: pip install 'anyged[chem]'") from None

# RDKit's ring perception cannot be interrupted, and is slow on large fused systems.
MAX_ATOMS = 2000
MAX_RINGS = 100
_COUNTS_LINE = re.compile(r"[ \d]{6}.*V[23]000\s*", re.IGNORECASE)
_NAME_COLUMN = re.compile(r"(name|title|(\b|_)c?id)$", re.IGNORECASE)
_HEADER_LINES = 3


def read_smiles(text: str) -> Iterator[NodeLink]:
    """One molecule a line, with an optional name after it; or a table with a column of SMILES."""
    for number, smiles, name in _table_entries(text) or _line_entries(text):
        if len(smiles) > 20 * MAX_ATOMS:
            raise TooLarge(f"a molecule may have {MAX_ATOMS:,} atoms", number)
        with rdBase.BlockLogs():
            molecule = Chem.MolFromSmiles(smiles, sanitize=False) if smiles and smiles.isascii() else None
        if molecule is None:
            raise Malformed(f"{smiles[:60]!r} is not valid SMILES", number)
        yield _graph(molecule, name, number)


def _line_entries(text: str) -> Iterator[tuple[int, str, str]]:
    for position, (number, line) in enumerate(content_lines(text)):
        smiles, *name = re.split(r"[\s,;]+", line.strip(), maxsplit=1)
        if position or "smiles" not in smiles.lower():
            yield number, smiles, "".join(name)


def _table_entries(text: str) -> list[tuple[int, str, str]]:
    """Each row's line, SMILES and name, if there is a header. The first column of names or ids names it."""
    found = smiles_header(text)
    if found is None:
        return []
    header, column = found
    rows, separator = read_rows(text)
    if separator == " " and column == 0:  # The rest of a line is one name, spaces and all.
        return []
    names = [at for at, cell in enumerate(header.cells) if _NAME_COLUMN.search(cell)]
    return [(row.line, row.cell(column), row.cell(names[0]) if names else "") for row in rows[1:]]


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


def _graph(molecule: Any, name: str, number: int) -> NodeLink:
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
    for atom in molecule.GetAtoms():
        unusual = {"charge": atom.GetFormalCharge(), "isotope": atom.GetIsotope()}
        attributes = {"element": atom.GetSymbol()} | {key: value for key, value in unusual.items() if value}
        builder.add_node(atom.GetIdx(), attributes)
    for bond in molecule.GetBonds():
        builder.add_edge(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), {"order": bond.GetBondTypeAsDouble()})
    return builder.build()
