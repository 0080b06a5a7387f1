"""XML that never fetches a DTD, expands an entity or multiplies defaults."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from solvers.graphs.formats.builder import Malformed, TooLarge

MAX_DEPTH = 100
MAX_TAGS = 1_000_000


class Tag(Element):
    line: int | None = None


def parse_xml(text: str, root_tag: str) -> Element:
    """The root element. Tags lose their namespace prefixes, and attributes that have one are left out."""
    document = text.lstrip()
    root = _Parser(skipped_lines=text.count("\n", 0, len(text) - len(document))).parse(document)
    if root.tag != root_tag:
        raise Malformed(f"the root element is <{root.tag}>, not <{root_tag}>", line_of(root))
    return root


def line_of(element: Element) -> int | None:
    return element.line if isinstance(element, Tag) else None


def required(element: Element, name: str) -> str:
    value = element.get(name)
    if value is None:
        raise Malformed(f"<{element.tag}> has no {name!r}", line_of(element))
    return value


class _Parser:
    """Expat opens nothing by itself; all that remains is to refuse declarations."""

    def __init__(self, skipped_lines: int) -> None:
        self._skipped_lines = skipped_lines
        self._depth = self._tags = 0
        self._tree = TreeBuilder(element_factory=Tag)
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._tree.data
        self._expat.EntityDeclHandler = self._refuse
        self._expat.SkippedEntityHandler = self._refuse
        self._expat.AttlistDeclHandler = self._refuse

    def parse(self, document: str) -> Element:
        try:
            self._expat.Parse(document, True)
        except expat.ExpatError as error:
            raise Malformed(f"invalid XML: {expat.ErrorString(error.code)}", self._line()) from None
        return self._tree.close()

    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._skipped_lines

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        self._tags += 1
        if self._depth > MAX_DEPTH or self._tags > MAX_TAGS:
            raise TooLarge(f"XML may have {MAX_TAGS:,} elements, nested {MAX_DEPTH} deep", self._line())
        if "xmlns" in attributes or ":" in "".join(attributes):
            named = ((key.removeprefix("xlink:"), value) for key, value in attributes.items())
            attributes = {key: value for key, value in named if ":" not in key and key != "xmlns"}
        element = self._tree.start(name.rpartition(":")[2], attributes)
        assert isinstance(element, Tag)
        element.line = self._line()

    def _end(self, name: str) -> None:
        self._depth -= 1
        self._tree.end(name.rpartition(":")[2])

    def _refuse(self, *_: object) -> None:
        raise Malformed(
            "XML entities and DTD defaults are never expanded: write their values out", self._line()
        )
