"""Splits delimited text into rows of cells, whichever separator it uses."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from operator import itemgetter
from typing import NamedTuple

from solvers.graphs.formats.builder import MAX_EDGES, Malformed, TooLarge
from solvers.graphs.formats.common.lines import COMMENT_MARKS, content_lines

Row = list[str]

MAX_CELLS = 4 * MAX_EDGES  # the largest graph, with two attributes on each edge
# The memory of a table, with the copies that reading it makes.
BYTES_PER_ROW = 80
BYTES_PER_CELL = 40
# The separator is guessed from the start of the text, so that the guess takes a bounded time.
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 200
_DECLARED_SEPARATOR = re.compile(r'\s*+"?sep=([^\w\n"])"?[,;\t]*$', re.MULTILINE | re.IGNORECASE)
_SPACED_NUMBERS = re.compile(r"\d++\s++\d++(\s++[-+.,\d]++)*+")
_SPACED_DECIMAL_COMMA = re.compile(r"[^\s,]++ ++[^\s,]++( ++-?\d++,\d++)++")
_QUOTED = re.compile(r'"[^"]*"')
_BARE_NA = re.compile(r"(?<=[\s,;|])NA(?![^\s,;|])")
_TRAILING_COMMENT = re.compile(r"\s#(\s.*)?$")
_COMMENT = re.compile(r"\n[^\S\n]*+(?:#|%|//).*")


class Table(NamedTuple):
    """Holds the rows that are not empty, each without its trailing empty cells."""

    rows: list[Row]
    lines: Sequence[int]  # where each row starts
    separator: str
    na_is_text: bool | None = None  # as R's quotation marks tell; None if the table has none

    def part(self, start: int, stop: int | None = None) -> "Table":
        """Return the rows from `start` up to `stop`."""
        return self._replace(rows=self.rows[start:stop], lines=self.lines[start:stop])

    def without(self, header: Row) -> "Table":
        """Return the table without any row that equals `header`."""
        if header not in self.rows:
            return self
        return self.only([row != header for row in self.rows])

    def only(self, kept: Sequence[bool]) -> "Table":
        """Return the rows for which `kept` is true."""
        return self._replace(rows=list(compress(self.rows, kept)), lines=list(compress(self.lines, kept)))

    def column(self, at: int) -> list[str]:
        """Return the cells of a column, with "" for each row that is too short."""
        try:
            return list(map(itemgetter(at), self.rows))
        except IndexError:
            return [row[at] if at < len(row) else "" for row in self.rows]

    @property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)


def read_table(text: str, has_comments: bool = True) -> Table:
    """Split the text into a table, by the separator that Excel's `sep=` line names or that the text shows."""
    if declared := _DECLARED_SEPARATOR.match(text):
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    separator = declared[1] if declared else _separator(text[:_SAMPLE_CHARACTERS])
    # A loose check before the text is split, with a margin for empty cells and lines. The exact one follows.
    if text.count(separator) > 4 * MAX_CELLS or text.count("\n") > 2 * MAX_EDGES:
        raise _too_large()
    if '"' in text or not has_comments:
        numbers, rows = _split_quoted(text, separator, has_comments)
    else:
        numbers, rows = _split_plain(text, separator)
    return trimmed_table(rows, numbers, separator)._replace(na_is_text=_quotes_na(text))


def _quotes_na(text: str) -> bool | None:
    """Return whether `NA` is in quotation marks, if the table has those on all its text, as R's has."""
    if not text.startswith('"') or "NA" not in text:
        return None
    return not _BARE_NA.search(text)


def trimmed_table(rows: list[Row], lines: Sequence[int], separator: str) -> Table:
    """Return a table of the rows, without trailing empty cells and empty rows.

    The rows are changed in place.
    """
    for row in rows:
        while row and not row[-1]:
            row.pop()
    table = Table(rows, lines, separator).without([])
    if len(table.rows) * table.width > MAX_CELLS:
        raise _too_large()
    return table


def _too_large() -> TooLarge:
    return TooLarge(f"a table may have {MAX_CELLS:,} cells")


def _separator(text: str) -> str:
    """Return the separator that most lines have. Semicolons beat commas, which may then be decimal marks."""
    lines = [_QUOTED.sub("q", line).strip() for _, line in islice(content_lines(text), _SAMPLE_LINES)]
    lines = [_TRAILING_COMMENT.sub("", line) for line in lines]
    if all(_SPACED_NUMBERS.fullmatch(line) for line in lines):
        return " "
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,|"}
    counts[","] -= sum(bool(_SPACED_DECIMAL_COMMA.fullmatch(line)) for line in lines)
    best = max(counts, key=counts.__getitem__)
    only_spaces = sum(" " in line and best not in line for line in lines)
    is_mixed_blanks = best == "\t" and counts[best] == only_spaces
    return best if counts[best] >= max(only_spaces, 1) and not is_mixed_blanks else " "


def _split_plain(text: str, separator: str) -> tuple[Sequence[int], list[Row]]:
    """Return the lines' numbers and rows for a text without quotes, several times as fast as `csv` does."""
    text = _COMMENT.sub("\n", "\n" + text)[1:].rstrip()
    lines = (text.replace("\t", " ") if separator == " " else text).split("\n")
    if "#" in text:
        lines = [_TRAILING_COMMENT.sub("", line) if "#" in line else line for line in lines]
    if separator == " ":
        # Not any blank: a number may group its digits with a no-break space.
        rows = [line.split() if line.isascii() else list(filter(None, line.split(" "))) for line in lines]
    elif text.isascii() and " " not in text and (separator == "\t" or "\t" not in text):
        rows = [line.split(separator) for line in lines]
    else:
        rows = [list(map(str.strip, line.split(separator))) for line in lines]
    return range(1, len(rows) + 1), rows


def _split_quoted(text: str, separator: str, has_comments: bool) -> tuple[Sequence[int], list[Row]]:
    """Return the line on which each row starts, and the rows, for a text whose cells may be quoted."""
    starts: list[int] = []
    rows: list[Row] = []

    def lines() -> Iterator[str]:
        for number, line in enumerate(text.split("\n"), 1):
            # A quoted cell may span several lines.
            if len(starts) == len(rows):
                if has_comments and line.lstrip().startswith(COMMENT_MARKS):
                    continue
                starts.append(number)
            if has_comments and "#" in line and '"' not in line:
                line = _TRAILING_COMMENT.sub("", line)
            yield (line.replace("\t", " ").strip() if separator == " " else line) + "\n"
        if len(starts) > len(rows):
            raise Malformed("a quotation mark is not closed", starts[-1])

    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            rows.append(list(map(str.strip, cells)))
    except csv.Error as error:
        raise Malformed(f"unreadable row: {error}", starts[-1] if starts else 1) from None
    return starts, rows
