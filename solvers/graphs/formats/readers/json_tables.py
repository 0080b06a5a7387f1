"""Reads JSON that is a table: an array of records, or a data frame in any of pandas' orientations."""

import json
from collections.abc import Iterator
from typing import Any

from solvers.graphs.formats.builder import Hints, Malformed, NodeLink, TooLarge
from solvers.graphs.formats.expansion import ExpansionBudget
from solvers.graphs.formats.readers.tables.edge_header import find_layout, header_with_ends
from solvers.graphs.formats.readers.tables.edge_list import GraphType, edge_graph
from solvers.graphs.formats.readers.tables.layout import NAME_THE_ENDS
from solvers.graphs.formats.readers.tables.rows import BYTES_PER_CELL, MAX_CELLS, Table, trimmed_table
from solvers.graphs.formats.readers.tables.smiles_column import find_molecules

Document = dict[str, Any]


def is_records(value: Any) -> bool:
    """Return whether the value is an array of objects that is not empty."""
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def records_in(frame: Document) -> list[Document] | None:
    """Return the rows of a data frame in the orientation split, table, columns, index or list, or None."""
    columns, rows = frame.get("columns"), frame.get("data")
    if "schema" in frame and is_records(rows):
        return list(rows or ())
    if isinstance(columns, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        return [dict(zip(map(str, columns), row, strict=False)) for row in rows]
    parts = list(frame.values())
    if is_records(parts) and all(map(str.isdecimal, frame)):
        return parts
    if is_records(parts) and all(part.keys() == parts[0].keys() for part in parts):
        return [{name: column[row] for name, column in frame.items()} for row in parts[0]]
    if parts and all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(frame, row, strict=True)) for row in zip(*parts, strict=True)]
    return None


def table_of(records: list[Document]) -> Table:
    """Return the records as text under a header of their keys. The lines count the records from 1."""
    header = list(dict.fromkeys(name for record in records for name in record))
    if len(header) * len(records) > MAX_CELLS:
        raise TooLarge(f"a table may have {MAX_CELLS:,} cells")
    # A record need not spell out its empty cells.
    budget = ExpansionBudget(sum(map(len, records)))
    budget.charge_bytes(BYTES_PER_CELL * len(header) * len(records), "the records have few keys in common")
    rows = [[_text(record.get(name)) for name in header] for record in records]
    return trimmed_table([header, *rows], range(len(rows) + 1), ",")._replace(na_is_text=True)


def graphs_of(records: list[Document], hints: Hints) -> Iterator[NodeLink]:
    """Yield the molecules of the records, or the one graph whose edges they are."""
    table = table_of(records)
    try:
        if not hints.ends and (molecules := find_molecules(table)):
            from solvers.graphs.formats.readers.molecules import from_smiles  # RDKit may be absent

            yield from from_smiles(*molecules, hints)
            return
        if not hints.ends and not header_with_ends(table):
            raise Malformed(
                "expected node-link JSON, an object with 'nodes' and 'edges', or the JSON of Cytoscape,"
                f" graphology, GEDGNN or SimGNN. If this is a table of edges, {NAME_THE_ENDS}"
            )
        layout = find_layout(table, hints.ends)
        # The values come from the records, as they have their types.
        keys = {name: table.rows[0][column] for name, column in layout.attributes.items()}
        layout.values = [
            {
                name: records[line - 1][key]
                for name, key in keys.items()
                if records[line - 1].get(key) is not None
            }
            for line in layout.edges.lines
        ]
        yield edge_graph(layout, GraphType(hints.directed), None)
    except Malformed as error:
        if not isinstance(error.place, int):
            raise
        raise type(error)(f"record {error.place}: {error.reason}") from None


def _text(value: Any) -> str:
    if value is None or value != value:  # Python writes a missing number as NaN.
        return ""
    return value if isinstance(value, str) else json.dumps(value)
