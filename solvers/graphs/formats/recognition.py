"""Tells a format from the first lines of a text."""

import re
from itertools import islice, pairwise

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.formats.common.lines import content_lines
from solvers.graphs.formats.readers import metis

_AS_EDGES = "export the graph as GraphML, or list its edges under a header such as 'source,target'"
# Only the start of a text is examined, so that detection takes a bounded time: at most so many lines of
# content among its first characters, cut to a length that the patterns match quickly.
_HEAD_CHARACTERS = 100_000
_OPENING_LINES = 50
_OPENING_CHARACTERS = 4000

# By format, how its text starts. No table starts like these.
_CERTAIN = {
    "gxl": r"(?=<).*?<(\w+:)?gxl\b",
    "graphml": r"(?=<).*?<(\w+:)?graphml\b",
    "gexf": r"(?=<).*?<(\w+:)?gexf\b",
    "json": r'\{\s*["}]|\[\s*\{',
    "dot": r"(/\*.*?\*/\s*)?(strict\s+)?(di)?graph\b[^{\[\n,;]*\s*\{",
    "gml": r"((Creator|Version)\b[^\n]*\n\s*)*graph\s*\[",
    "sdf": r"([^\n]*\n){0,4}[ \d]+V[23]000\s*\n",
    "pajek": r"([^\n]*\n){0,10}\*vertices\s+\d",
    "graph6": r">>(graph|sparse|digraph)6<<",
    "tve": r"t\s+#[^\n]*\nv ",
}
# A table could start like these by chance.
_LIKELY = {
    "tve": r"t\s+#|(t\b[^\n]*\n)?v +\S+[^\n]*\n[ve] ",
    "ct": r"([^\n]*\n)?\d+ +\d+[ \d]*\n(-?\d+\.\d+ +){3}[A-Z]",
}
# Formats that are not read, by how they start.
_NOT_READ = {
    r"(?=<).*?<GraphCollection\b": "this lists the files of a data set: give its path, or those files",
    r"<\?xml|<!|<\w[^>]*>\s*<\w.*</": "this XML is none of GXL, GraphML and GEXF",
    r"dl[\s,]+(n|nr|nm|format)\s*[= ]": f"UCINET's DL files are not read: {_AS_EDGES}",
    r"(c\b[^\n]*\n)*p +(edges?|col|sp|max|min|tw) +\d+ +\d+": f"DIMACS files are not read: {_AS_EDGES}",
    r"nodedef>": f"GDF files are not read: {_AS_EDGES}",
    r"\*(node|tie) +data": f"VNA files are not read: {_AS_EDGES}",
    r"\(tlp\b": f"Tulip's files are not read: {_AS_EDGES}",
    r"LEDA\.GRAPH": f"LEDA's files are not read: {_AS_EDGES}",
    r"@prefix |@base |(<[^>\s]+>|_:\w+) <[^>\s]+> [^\n]*\.\n": (
        "RDF is not read: list the triples under the header 'subject,predicate,object'"
    ),
    r"(graph|flowchart) +(TB|TD|BT|LR|RL)\b": f"Mermaid is not read: {_AS_EDGES}",
    r"\[\s*[\[(]": 'this is a list of lists: write it as {"edges": [[a, b], ...]}, or as a plain table',
    r"version https://git-lfs": "this is a pointer of Git LFS: fetch the file itself with git lfs pull",
}
# These have their marks in what a table would take for comments.
_MATRIX_MARKET = re.compile(r"\s*%+\s*MatrixMarket\b", re.IGNORECASE)
_NETWORKX_ADJACENCY = re.compile(r"#.*\n# GMT ")
_LGL_LINE = re.compile(r"#\s+\S+|[^\s#,;]+(\s+[-+]?[\d.]+([eE][-+]?\d+)?)?")
_TRIVIAL_GRAPH = re.compile(r"(?:[^#\n]++\n)++#[ \t]*\n[^#]*+\Z")


def detect_format(text: str, is_table: bool = False) -> str | None:
    """Return the format that the text shows, or None for a table, which has no signature of its own.

    Where the user says that it `is_table`, only the surest signatures overrule that. Raise `Malformed` for a
    known format that is not read.
    """
    head = text[:_HEAD_CHARACTERS]
    if _MATRIX_MARKET.match(head):
        return "matrix-market"
    if _NETWORKX_ADJACENCY.match(head):
        return "adjlist"
    lines = [line.strip() for _, line in islice(content_lines(head), _OPENING_LINES)]
    opening = "\n".join(lines)[:_OPENING_CHARACTERS] + "\n"
    patterns = list(_CERTAIN.items())
    if not is_table:
        patterns += _LIKELY.items()
    for name, pattern in patterns:
        if re.match(pattern, opening, re.DOTALL | re.IGNORECASE):
            return name
    for pattern, reason in _NOT_READ.items():
        if re.match(pattern, opening, re.DOTALL | re.IGNORECASE):
            raise Malformed(reason)
    if is_table:
        return None
    if metis.fits(text):
        return "metis"
    if _is_lgl(head):
        return "lgl"
    if _TRIVIAL_GRAPH.match(text):
        raise Malformed(f"the Trivial Graph Format is not read: {_AS_EDGES}")
    return "graph6" if all(map(_is_graph6, opening.split("\n")[:-1])) else None


def _is_lgl(head: str) -> bool:
    """Return whether the lines are those of LGL, and not a list of edges with comments.

    They are if a word after a # is also a neighbour, or if such lines divide the others into groups.
    """
    lines = [line.strip() for line in head.split("\n")[:_OPENING_LINES] if line.strip()]
    if not lines or not lines[0].startswith("#") or not all(map(_LGL_LINE.fullmatch, lines)):
        return False
    nodes = {line[1:].strip() for line in lines if line.startswith("#")}
    neighbours = [line.split() for line in lines if not line.startswith("#")]
    if not nodes.isdisjoint(name for name, *_ in neighbours):
        return True
    groups = sum(line.startswith("#") and not below.startswith("#") for line, below in pairwise(lines))
    return groups > 1 and not any(name.isdecimal() for name, *_ in neighbours)


def _is_graph6(line: str) -> bool:
    """Return whether the line can be graph6 or sparse6. In graph6, the first character fixes the length."""
    if not re.fullmatch(r":?[?-~]+", line):
        return False
    nodes = ord(line[0]) - ord("?")
    # sparse6 starts with ":", and a large graph with "~". Otherwise a character holds six pairs of nodes.
    return line[0] in ":~" or len(line) == 1 + (nodes * (nodes - 1) // 2 + 5) // 6
