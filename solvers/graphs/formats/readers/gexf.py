"""Reads GEXF 1.0 to 1.3. NetworkX's reader lacks version 1.0, the kinds of edges and the default weight."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from solvers.graphs.formats.builder import (
    FORCED_LABEL,
    Attributes,
    GraphBuilder,
    NodeLink,
)
from solvers.graphs.formats.common.safe_xml import required, xml_document
from solvers.graphs.formats.common.text_values import typed_value
from solvers.graphs.formats.common.writer_additions import set_aside_unit_weights
from solvers.graphs.formats.common.xml_values import DeclaredAttribute
from solvers.graphs.formats.expansion import ExpansionBudget

_DIRECTED = ("directed", "dir")  # a "mutual" edge is an undirected one
_WEIGHT = DeclaredAttribute("weight", "double")
_DRAWING = "Colours, positions, sizes and shapes were left out."
_TIMES = "Times were left out: all that ever exists is read, with its last values."
_HIERARCHY = "The hierarchy was flattened: which node lies in which is not compared."
# By the name of a tag or an XML attribute that is not read, the warning that it causes.
_OMISSIONS = (
    dict.fromkeys(("color", "position", "size", "shape", "thickness"), _DRAWING)
    | dict.fromkeys(("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"), _TIMES)
    | dict.fromkeys(("spells", "slices"), _TIMES)
    | dict.fromkeys(("pid", "parents", "nodes"), _HIERARCHY)
)


def read(text: str) -> Iterator[NodeLink]:
    with xml_document(text, "gexf") as root:
        budget = ExpansionBudget(len(text))
        for graph in root.iterfind("graph"):
            yield _graph(graph, budget)


def _graph(graph: Element, budget: ExpansionBudget) -> NodeLink:
    nodes, edges = list(graph.iter("node")), list(graph.iter("edge"))
    default = graph.get("defaultedgetype", "undirected")
    builder = GraphBuilder(default in _DIRECTED, graph.get("name"))
    node_columns, edge_columns = _Columns(graph, "node"), _Columns(graph, "edge")
    budget.charge_attributes(node_columns.defaults, len(nodes))
    budget.charge_attributes(edge_columns.defaults, len(edges))
    for node in nodes:
        builder.add_node(required(node, "id"), node_columns.attributes(node), node)
    for edge in edges:
        a, b, attributes = required(edge, "source"), required(edge, "target"), edge_columns.attributes(edge)
        builder.add_edge(a, b, attributes, edge)
    builder.settle_direction([edge.get("type", default) in _DIRECTED for edge in edges])
    for name in sorted((node_columns.seen | edge_columns.seen) & _OMISSIONS.keys()):
        builder.warn(_OMISSIONS[name])
    if (
        all(node.get("label", node.get("id")) == node.get("id") for node in nodes)
        and not node_columns.has_label
    ):
        builder.set_aside("node", ["label"], FORCED_LABEL)
    builder.imply_unit_weights()
    set_aside_unit_weights(builder)
    return builder.build()


class _Columns:
    """Reads the attributes of nodes, or of edges, by the declarations for that kind of element."""

    def __init__(self, graph: Element, kind: str) -> None:
        self.declared: dict[str, DeclaredAttribute] = {}
        self.defaults: Attributes = {}
        self.seen: set[str] = set()  # the names of all tags and XML attributes that were seen
        for column in graph.iterfind(f"attributes[@class='{kind}']/attribute"):
            identifier = required(column, "id")
            declared = DeclaredAttribute(
                column.get("title", identifier), column.get("type", "string").lower()
            )
            self.declared[identifier] = declared
            if default := column.findtext("default"):
                declared.put(default, self.defaults, column)
        self.has_label = any(declared.name == "label" for declared in self.declared.values())

    def attributes(self, element: Element) -> Attributes:
        attributes, given = self.defaults.copy(), element.attrib
        self.seen.update(given)
        if "weight" in given:
            _WEIGHT.put(given["weight"], attributes, element)
        for name in ("label", "kind"):
            if name in given:
                attributes[name] = typed_value(given[name])
        for child in element:
            self.seen.add(child.tag)
            if child.tag == "attvalues":
                for value in child:
                    self._put(value, attributes)
        attributes.pop("networkx_key", None)
        return attributes

    def _put(self, value: Element, attributes: Attributes) -> None:
        self.seen.update(value.attrib)
        column, text = value.get("for") or required(value, "id"), value.get("value", "")
        if declared := self.declared.get(column):
            declared.put(text, attributes, value)
        else:
            attributes[column] = typed_value(text)
