"""Reads GraphML, with the dialects of yEd, Gephi, Cytoscape and hand-written files.

NetworkX's reader takes several times as long, and merges or invents elements where ids are faulty.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from solvers.graphs.formats.builder import (
    BOOKKEEPING,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
)
from solvers.graphs.formats.common.safe_xml import required, xml_document
from solvers.graphs.formats.common.text_values import typed_value
from solvers.graphs.formats.common.writer_additions import (
    set_aside_cytoscape_additions,
    set_aside_gephi_additions,
)
from solvers.graphs.formats.common.xml_values import DeclaredAttribute
from solvers.graphs.formats.expansion import ExpansionBudget

_GEPHI_KEYS = {"r", "g", "b", "x", "y", "size"}
_LABEL_TAGS = {"NodeLabel", "EdgeLabel", "Label.Text", "Label"}


def read(text: str) -> Iterator[NodeLink]:
    with xml_document(text, "graphml") as root:
        budget = ExpansionBudget(len(text))
        node_keys, edge_keys = _Keys(root, "node"), _Keys(root, "edge")
        for graph in root.iterfind("graph"):
            nodes, edges = list(graph.iter("node")), list(graph.iter("edge"))
            budget.charge_attributes(node_keys.defaults, len(nodes))
            budget.charge_attributes(edge_keys.defaults, len(edges))
            if (hyperedge := next(graph.iter("hyperedge"), None)) is not None:
                raise Malformed("hyperedges are not supported", hyperedge)
            builder = GraphBuilder(graph.get("edgedefault") == "directed", graph.get("id"))
            for node in nodes:
                builder.add_node(required(node, "id"), node_keys.attributes(node, builder), node)
            for edge in edges:
                ends = required(edge, "source"), required(edge, "target")
                builder.add_edge(*ends, edge_keys.attributes(edge, builder), edge)
            marks = (edge.get("directed", str(builder.directed)) for edge in edges)
            builder.settle_direction([mark.lower() in ("true", "1") for mark in marks])
            _set_aside_writer_additions(builder, node_keys, edge_keys)
            yield builder.build()


class _Keys:
    """Reads the attributes of nodes, or of edges, by the document's `<key>` declarations."""

    def __init__(self, root: Element, kind: str) -> None:
        self.declared: dict[str, DeclaredAttribute] = {}
        self.defaults: Attributes = {}
        # The keys for this kind come last, and so replace others with the same id.
        for key in sorted(root.iterfind("key"), key=lambda key: key.get("for") == kind):
            identifier = required(key, "id")
            declared = DeclaredAttribute(
                key.get("attr.name", identifier), key.get("attr.type", "string").lower()
            )
            self.declared[identifier] = declared
            if key.get("for", "all") in (kind, "all") and (default := key.findtext("default", "").strip()):
                declared.put(default, self.defaults, key)

    def attributes(self, element: Element, builder: GraphBuilder) -> Attributes:
        attributes = self.defaults.copy()
        for data in element:
            if data.tag == "graph":
                builder.warn("Nested graphs were flattened: which node lies in which is not compared.")
            elif data.tag != "data":
                continue
            elif len(data):
                builder.warn("Of the data that is itself XML, such as yEd's drawing, only labels were read.")
                if label := _label_in(data):
                    attributes.setdefault("label", label)
            else:
                key, text = required(data, "key"), (data.text or "").strip()
                if declared := self.declared.get(key):
                    declared.put(text, attributes, data)
                else:
                    attributes[key] = typed_value(text)
        return attributes


def _label_in(drawing: Element) -> str:
    """Return the text of the labels in a yEd drawing, one a line.

    A group repeats its label for when it is closed, so only its first form is read. Each cell of a table has
    a label of its own.
    """
    drawn = drawing.find("*/Realizers/*")
    labels = (part for part in (drawing if drawn is None else drawn).iter() if part.tag in _LABEL_TAGS)
    return "\n".join(filter(None, ((label.get("Text") or label.text or "").strip() for label in labels)))


def _set_aside_writer_additions(builder: GraphBuilder, node_keys: _Keys, edge_keys: _Keys) -> None:
    names = {declared.name for declared in edge_keys.declared.values()}
    if node_keys.declared.keys() >= _GEPHI_KEYS:
        set_aside_gephi_additions(builder)
    if "v_name" in node_keys.declared:  # igraph numbers the nodes, and keeps their names under this key
        builder.note_names("name")
    if "SUID" in names:
        set_aside_cytoscape_additions(builder)
    builder.set_aside("edge", names & {"id", "key", "Edge Id"}, BOOKKEEPING)
    if builder.repeats_ids("id"):
        for values in builder.nodes.values():
            del values["id"]
