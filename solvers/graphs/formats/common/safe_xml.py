"""Parses XML without fetching a DTD, expanding an entity or filling in a DTD's defaults."""

from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from solvers.graphs.formats.builder import Malformed, TooLarge

# These are far above what a graph needs. They bound the depth of recursion and the memory.
MAX_DEPTH = 100
MAX_TAGS = 20_000_000


@contextmanager
def xml_document(text: str, root_tag: str) -> Iterator[Element]:
    """Parse the text and provide its root element, with no prefixes on tags.

    A `Malformed` that the block raises at an element is raised again with that element's line.
    """
    document = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(document))
    root = _parse(document, skipped_lines)
    try:
        if root.tag != root_tag:
            raise Malformed(f"the root element is <{root.tag}>, not <{root_tag}>", root)
        yield root
    except Malformed as error:
        if not isinstance(error.place, Element):
            raise
        position = next(at for at, element in enumerate(root.iter()) if element is error.place)
        raise type(error)(error.reason, _lines(document)[position] + skipped_lines) from None


def required(element: Element, name: str) -> str:
    """Return the element's XML attribute, or raise `Malformed` if it has none of that name."""
    value = element.get(name)
    if value is None:
        raise Malformed(f"<{element.tag}> has no {name!r}", element)
    return value


def link_of(element: Element) -> str:
    """Return the element's `href`, under any prefix, or "" if it has none."""
    return next((value for name, value in element.items() if name.rpartition(":")[2] == "href"), "")


def _parse(document: str, skipped_lines: int) -> Element:
    """Parse the document, and refuse any declaration in it. Expat opens no file or address by itself."""
    if document.count("<") - document.count("</") > MAX_TAGS:
        raise TooLarge(f"XML may have {MAX_TAGS:,} elements")
    parser, tree = expat.ParserCreate(), TreeBuilder()

    def refuse(*_: object) -> None:
        reason = "XML entities and DTD defaults are never expanded: write their values out"
        raise Malformed(reason, parser.CurrentLineNumber + skipped_lines)

    # No Python runs for an element, which is what makes a million of them quick.
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = tree.start, tree.end
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(document, True)
    except expat.ExpatError as error:
        if (unfinished := tree.close()) is not None:
            _strip_prefixes(unfinished)  # for its check of the depth, which is reported first
        raise Malformed(
            f"invalid XML: {expat.ErrorString(error.code)}", error.lineno + skipped_lines
        ) from None
    return _strip_prefixes(tree.close())


def _strip_prefixes(root: Element) -> Element:
    """Remove the namespace prefix from each tag, and raise `TooLarge` if the tree is too deep."""
    level = [root]
    for _ in range(MAX_DEPTH):
        for element in level:
            if ":" in element.tag:
                element.tag = element.tag.rpartition(":")[2]
        level = [child for element in level for child in element]
    if level:
        raise TooLarge(f"XML may be nested {MAX_DEPTH} deep")
    return root


def _lines(document: str) -> list[int]:
    """Return the line of each element, in document order."""
    lines: list[int] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda *_: lines.append(parser.CurrentLineNumber)
    parser.Parse(document, True)
    return lines
