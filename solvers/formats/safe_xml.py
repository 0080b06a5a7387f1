"""XML without DTD fetches or entities."""

from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from solvers.formats.builder import Malformed


def parse_xml(text: str, root_tag: str) -> Element:
    """The root element, with namespaces taken off all tags."""
    document = text.lstrip()
    skipped_lines = text.count("\n", 0, len(text) - len(document))
    try:
        root: Element = fromstring(document)
    except ParseError as error:
        raise Malformed(
            f"invalid XML: {ErrorString(error.code)}", error.position[0] + skipped_lines
        ) from None
    except DefusedXmlException:
        raise Malformed("XML entities are never expanded: write out their values") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != root_tag:
        raise Malformed(f"the root element is <{root.tag}>, not <{root_tag}>")
    return root


def required(element: Element, name: str) -> str:
    value = element.get(name)
    if value is None:
        raise Malformed(f"a <{element.tag}> has no {name!r}")
    return value
