"""Finds the layout of a table of edges: by the user's columns, known names, or a row that stands out."""

import re
from itertools import combinations

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.common.text_values import NUMERIC
from solvers.graphs.formats.readers.tables.end_names import (
    MEASURE_WORDS,
    EndColumns,
    are_fractions,
    is_row_id,
    named_ends,
    words_of,
)
from solvers.graphs.formats.readers.tables.header import (
    MAX_TITLE_ROWS,
    Header,
    header_candidates,
    header_with_names,
    numbered_columns,
)
from solvers.graphs.formats.readers.tables.headerless import headerless_layout, refuse_values, split_counts
from solvers.graphs.formats.readers.tables.layout import (
    NAME_THE_ENDS,
    SAMPLE_ROWS,
    Layout,
    recurs,
    with_header,
    without_header,
)
from solvers.graphs.formats.readers.tables.lone_nodes import is_rooted_tree
from solvers.graphs.formats.readers.tables.rows import Row, Table

# Words that are more likely to name a column than a node.
_COLUMN_WORDS = {
    "source",
    "target",
    "weight",
    "label",
    "id",
    "node",
    "vertex",
    "name",
    "neighbor",
    "neighbour",
}
_MAX_COLUMNS_EXAMINED = 20  # bounds the time on a wide table, as each is read down the whole sample
_MIN_SHARED = 0.25  # of the numbers in one column that the other has too, if they are to be ends


def find_layout(table: Table, ends: tuple[str, str] | None) -> Layout:
    """Return which rows are edges and what the columns mean. `ends` are the user's columns, if any."""
    table = _with_corner(table)
    if ends:
        return _with_given_ends(table, ends)
    if found := header_with_ends(table):
        return _under_named_ends(*found)
    if counted := split_counts(table):
        return counted
    start = count_headings(table)
    edges = table.part(start)
    if start:
        header = Header(table, start - 1)
        if len(header.cells) >= edges.width > 1:
            return _noting_titles(_under_other_names(header), header.titles())
    return _noting_titles(headerless_layout(edges), table.part(0, start))


def header_with_ends(table: Table) -> tuple[Header, list[EndColumns]] | None:
    """Return the first header that names two ends, and the pairs of columns that could be them."""
    sample = table.rows[:SAMPLE_ROWS]
    for header in header_candidates(table):
        row = header.cells
        below = [other for other in sample[header.position :] if other != row]
        offered = named_ends(row, below)
        if offered and not any(_may_be_edge(above, row, below) for above in header.titles().rows):
            return header, offered
    return None


def _with_corner(table: Table) -> Table:
    """Add an empty first cell to a header that R wrote. R numbers the rows, but does not name that column."""
    header, *rows = table.rows[:SAMPLE_ROWS] or [[]]
    is_numbered = all(len(row) == len(header) + 1 and row[0] == str(at) for at, row in enumerate(rows, 1))
    if rows and is_numbered and table.separator == " " and (header[0] == "V1" or named_ends(header, rows)):
        return table._replace(rows=[["", *header], *table.rows[1:]])
    return table


def _with_given_ends(table: Table, ends: tuple[str, str]) -> Layout:
    """Return the layout for the user's two columns. If they are numbers, the table may have no header."""
    columns = numbered_columns(ends)
    if columns is None:
        header, columns = header_with_names(table, ends)
        return _with_given_header(header, columns)
    if max(columns) >= table.width:
        raise Malformed(f"the ends are to be in column {max(columns) + 1}, but there are {table.width}")
    if found := header_with_ends(table):
        header, _ = found
        start = header.position + 1
    else:
        start = count_headings(table)
    if start:
        header = Header(table, start - 1)
        if len(header.cells) > max(columns):
            return _with_given_header(header, columns)
    return _noting_titles(without_header(columns, table.part(start)), table.part(0, start))


def _with_given_header(header: Header, columns: tuple[int, int]) -> Layout:
    """Return the layout for the user's columns under a header, which may show them to be those of a tree."""
    layout = with_header(header, columns, header.body())
    for ends in named_ends(header.cells, layout.edges.rows[:SAMPLE_ROWS]):
        if ends.columns == columns:
            layout.has_parents, layout.lists_nodes = ends.words == "parent child", ends.lists_nodes
    return layout


def _under_named_ends(header: Header, offered: list[EndColumns]) -> Layout:
    """Return the layout for the likeliest of the offered ends, with a warning if they are in doubt."""
    cells = header.cells
    ends, *alternatives = offered
    source, _ = ends.columns
    layout = with_header(header, ends.columns, header.body())
    layout.has_direction = ends.has_direction
    layout.has_parents, layout.lists_nodes = ends.words == "parent child", ends.lists_nodes
    # After two other named columns, these words are as likely to name the bounds of a span of time.
    names_before = sum(bool(words_of(cell)) for cell in cells[:source])
    may_be_span = ends.words in ("start end", "from to") and names_before > 1
    if may_be_span and _are_linked_words(layout.edges, (source - 2, source - 1)):
        return _guessing(header, (source - 2, source - 1))
    is_plain_source = ends.words == "source target" and len(words_of(cells[source])) == 1
    if may_be_span or (alternatives and not is_plain_source):
        layout.warnings.append(_guessed(cells, ends.columns))
    if ends.words == "head tail" and len(cells) == 2 and words_of(cells[0]) == ("head",):
        layout.warnings.append(
            f"Edges were taken to run from head to tail, as triples do. If not, {NAME_THE_ENDS}."
        )
    return layout


def _are_linked_words(edges: Table, columns: tuple[int, int]) -> bool:
    """Return whether two columns hold no numbers and share a cell, as those of named nodes do."""
    first, second = (set(edges.part(0, SAMPLE_ROWS).column(column)) - {""} for column in columns)
    return not first.isdisjoint(second) and not any(map(NUMERIC.fullmatch, first | second))


def _guessing(header: Header, ends: tuple[int, int]) -> Layout:
    """Return the layout with these ends, and a warning that they are a guess."""
    layout = with_header(header, ends, header.body())
    layout.warnings.append(_guessed(header.cells, ends))
    return layout


def _later_ends(header: Header, first: int) -> tuple[int, int] | None:
    """Return two other columns than `first` and the next, if those are plainly less like ends.

    Ends share nodes. Numbers may do so by chance, so they count only right after a column of row ids.
    """
    cells, sample = header.cells[:_MAX_COLUMNS_EXAMINED], header.body().part(0, SAMPLE_ROWS)
    columns = [set(sample.column(column)) - {""} for column in range(len(cells))]
    if len(cells) < first + 3:
        return None
    has_row_ids = is_row_id(cells[first]) and len(columns[first]) == len(sample.rows)
    if not columns[first].isdisjoint(columns[first + 1]) and not has_row_ids:
        return None
    linked = [pair for pair in combinations(range(first, len(cells)), 2) if _are_linked_words(sample, pair)]
    if len(linked) == 1 and linked[0] != (first, first + 1):
        return linked[0]
    a, b = columns[first + 1 : first + 3]
    are_measures = are_fractions(a | b) or not MEASURE_WORDS.isdisjoint(words_of(cells[first + 1]))
    is_tree = is_rooted_tree(sample.column(first), sample.column(first + 1))
    share_nodes = bool(a & b) and len(a & b) >= _MIN_SHARED * min(len(a), len(b))
    if has_row_ids and share_nodes and not (are_measures or is_tree):
        return first + 1, first + 2
    return None


def _under_other_names(header: Header) -> Layout:
    """Return the layout under a header with no known names. The ends are usually its first two."""
    cells, edges = header.cells, header.body()
    has_row_numbers = cells[0] in ("", "Unnamed: 0") and len(cells) > 2
    first = 1 if has_row_numbers else 0
    ends = first, first + 1
    if _only_numbers_columns(cells[first:]):
        return without_header(ends, edges, first)
    if later := _later_ends(header, first):
        return _guessing(header, later)
    if "weight" in (cells[end].lower() for end in ends):
        raise Malformed("the header needs both a source and a target column", header.line)
    sources, targets = edges.column(ends[0]), edges.column(ends[1])
    if _lists_nodes(cells[first:], sources, targets) and not is_rooted_tree(sources, targets):
        raise Malformed(
            "this looks like a table of nodes: keep it as nodes.csv beside its edges.csv, and read that. "
            f"If its rows are edges, {NAME_THE_ENDS}",
            header.line,
        )
    share_no_node = set(sources).isdisjoint(targets)
    if share_no_node:
        refuse_values(edges, ends)
    layout = with_header(header, ends, edges)
    if share_no_node or layout.attributes.keys() - {"weight"}:
        layout.warnings.append(_guessed(cells, ends))
    return layout


def _lists_nodes(header: Row, firsts: list[str], seconds: list[str]) -> bool:
    """Return whether the header and the first two columns look like a table of nodes, not of edges."""
    name, are_distinct = header[0].lower(), len(set(firsts)) == len(firsts)
    if re.fullmatch(r"((node|vertex|edge)[ _]?)?id", name):
        return are_distinct or header[1].lower() in ("label", "name")
    is_apart = len(firsts) > 1 and set(firsts).isdisjoint(seconds)
    return are_distinct and is_apart and name in _COLUMN_WORDS - {"source"}


def _guessed(header: Row, ends: tuple[int, int]) -> str:
    """Return the warning that these columns were guessed to be the ends."""
    source, target = (repr(header[end][:40]) for end in ends)
    return f"The columns {source} and {target} were taken for the ends of the edges. If not, {NAME_THE_ENDS}."


def _noting_titles(layout: Layout, titles: Table) -> Layout:
    """Add a warning for each title with several cells. A single cell cannot be an edge, and needs none."""
    for row, line in zip(titles.rows, titles.lines, strict=True):
        if len(row) > 1:
            layout.warnings.append(f"Line {line} was taken for a title, and left out.")
    return layout


def _may_be_edge(above: Row, header: Row, below: list[Row]) -> bool:
    """Return whether a row above the supposed header is data, which would make that header data too."""
    is_unmistakable = {cell.lower() for cell in header} & {"target", "to", "dst"}
    return len(above) == len(header) and (not is_unmistakable or recurs(above, (0, 1), below))


def count_headings(table: Table) -> int:
    """Return how many rows at the top are titles or a header, and not edges."""
    sample, count = table.rows[:SAMPLE_ROWS], 0
    for header in header_candidates(table):
        below = sample[header.position + 1 :]
        if not below or not _is_heading(header.cells, below):
            break
        count += 1
    return count


def _only_numbers_columns(row: Row) -> bool:
    """Return whether the row is 0, 1, 2 and so on, which pandas writes for columns that have no names."""
    return row == [str(column) for column in range(len(row))]


def _is_heading(row: Row, below: list[Row]) -> bool:
    """Return whether the row is a title or a header: unlike the rows below, and sharing no node with them."""
    if len(row) == 1:
        # An edge with another separator than the rest is no title.
        phrase, widths = re.split(r"[\s,;|]+", row[0]), set(map(len, below)) - {1}
        is_edge = len(phrase) in widths and recurs(phrase, (0, 1), below)
        return bool(widths) and not is_edge and not NUMERIC.fullmatch(row[0])
    if not row[0] and len(row) > 2:
        # An empty corner stands above a column that numbers the rows.
        return all(other[0] for other in below)
    if recurs(row, (0, 1), [other for other in below if other != row]):
        return False
    # The rows right below may be headings too.
    data = below[min(MAX_TITLE_ROWS, len(below) // 2) :]
    is_word = [not NUMERIC.fullmatch(cell) for cell in row[:_MAX_COLUMNS_EXAMINED]]
    has_numbers_below = [
        all(column < len(other) and NUMERIC.fullmatch(other[column]) for other in data)
        for column in range(len(is_word))
    ]
    if not is_word[0]:
        return _only_numbers_columns(row) and not any(
            NUMERIC.fullmatch(cell) for other in below for cell in other[:2]
        )
    if has_numbers_below[0] and has_numbers_below[1]:
        return is_word[1] or len(row) != len(data[0])
    return all(is_word) and (
        any(has_numbers_below) or not _COLUMN_WORDS.isdisjoint(cell.lower() for cell in row[:2])
    )
