"""Draws a scene as two node-link diagrams."""

from collections import Counter, defaultdict
from functools import cached_property

import numpy as np

from solvers.presentation.drawing import marks
from solvers.presentation.drawing.arrangement import (
    MAX_LABELLED_AMONG_DOTS,
    MAX_RARE_SHARE,
    Arrangement,
    arrange,
    touched_nodes,
)
from solvers.presentation.drawing.bends import bends_of
from solvers.presentation.drawing.captions import CaptionPlacer, along, free_directions
from solvers.presentation.drawing.excerpts import Scene
from solvers.presentation.drawing.labels import NO_CHOICE, LabelTexts, one_line, wrapped
from solvers.presentation.drawing.panes import element_group, pane_group
from solvers.presentation.drawing.placement import typical_spacing
from solvers.presentation.drawing.stress import Points
from solvers.presentation.drawing.style import (
    CAPTION_SIZE,
    MUTED,
    PANE_HEIGHT,
    PANE_WIDTH,
    TEXT,
    Pane,
    look_of,
)
from solvers.presentation.markup import Tag, short
from solvers.presentation.overlay import SIDES, Element, Overlay, Side
from solvers.presentation.wording import NEW, Wording

# Up to so many edits each get a glow and a badge. More would merge into one blot.
_MAX_EMPHASISED_EDITS = 30
# Up to so many dots get the captions that have space. Among more, those would seem picked at random.
_MAX_CAPTIONED_DOTS = 100
_DOT_CAPTION_SIZE = 9
# Fine print is for the page, which shows it on zooming. Its size is this part of the distance between nodes.
_FINE_PRINT_SHARE, _MIN_FINE_PRINT_SIZE, _MAX_FINE_PRINT_SIZE = 0.3, 1, 5
# Among dots, lines and arrowheads have this part of their usual size, and what no edit touches is paler.
_CROWDED_WEIGHT, _BACKGROUND_OPACITY = 0.7, 0.5
# Where the edges are longer than this in all, they get thinner still, down to a width that is just seen.
_MAX_INK_LENGTH, _MIN_WEIGHT = 12_000, 0.25
# Between the middle of an edge and the rim of the pane: space for its badge or its label.
_EDGE_MARGIN = 14
# The height of a pane with nothing in it.
_EMPTY_HEIGHT = 60


def draw_graphs(
    overlay: Overlay,
    wording: Wording,
    scene: Scene,
    node_labels: LabelTexts,
    edge_labels: LabelTexts,
    frame: tuple[Points, Points] | None,
) -> list[Pane]:
    """Return the panes of the source and of the target. `frame` has their nodes' coordinates, if any."""
    if not scene.nodes:
        return [Pane(PANE_WIDTH, _EMPTY_HEIGHT, pane_group([])) for _ in SIDES]
    has_edge_labels = any(edge_labels.text(edge, "source") for edge in scene.edges if edge.source >= 0)
    arrangement = arrange(scene, node_labels, has_edge_labels or edge_labels.choice != NO_CHOICE, frame)
    diagrams = [_Diagram(overlay, wording, scene, arrangement, side) for side in SIDES]
    contents = [diagram.draw(node_labels, edge_labels) for diagram in diagrams]
    # The box grows to hold the loops and the bends.
    middles = np.array([middle for diagram in diagrams for middle in diagram.middles], np.complex128)
    low = [axis.min(initial=_EDGE_MARGIN) - _EDGE_MARGIN for axis in (middles.real, middles.imag)]
    width = max(arrangement.width, middles.real.max(initial=0) + _EDGE_MARGIN) - low[0]
    height = max(arrangement.height, middles.imag.max(initial=0) + _EDGE_MARGIN) - low[1]
    spare = max(height * PANE_WIDTH / PANE_HEIGHT - width, 0)
    for content in contents:
        content.set("transform", marks.moved_to(spare / 2 - complex(*low)))
    return [Pane(width + spare, height, content) for content in contents]


class _Diagram:
    """Draws the elements of a scene that one of the two graphs has."""

    def __init__(
        self, overlay: Overlay, wording: Wording, scene: Scene, arrangement: Arrangement, side: Side
    ) -> None:
        self._overlay, self._wording, self._scene = overlay, wording, scene
        self._arrangement, self._side, self._spots = arrangement, side, arrangement.spots[side]
        self._nodes = [node for node in scene.nodes if node.position(side) >= 0]
        self._edges = [edge for edge in scene.edges if edge.position(side) >= 0]
        self._edit_count = sum(element.is_edited for element in scene.nodes + scene.edges)
        self._removal_count = sum(
            element.state in ("deleted", "inserted") for element in scene.nodes + scene.edges
        )
        are_edits_rare = 0 < self._edit_count < MAX_RARE_SHARE * (len(scene.nodes) + len(scene.edges))
        self._is_background_pale = arrangement.is_crowded and (are_edits_rare or overlay.is_pattern)
        # The middles of the edges, of which loops and bends may lie outside the nodes' box.
        self.middles: list[complex] = []
        # The nodes that the report names: those at edits, or those of a pattern.
        self._named = touched_nodes(scene)
        if overlay.is_pattern:
            self._named = {node.number for node in scene.nodes if node.state != "outside"}

    def draw(self, node_labels: LabelTexts, edge_labels: LabelTexts) -> Tag:
        arrangement = self._arrangement
        # A detour would falsify a shape that coordinates give.
        avoided = set() if arrangement.is_crowded or arrangement.is_given else arrangement.labelled
        bends, captions = bends_of(self._scene.edges, self._spots, avoided), self._captions(node_labels)
        groups = []
        for element in sorted(self._edges + self._nodes, key=self._depth):
            if element.kind == "node":
                groups.append(self._node(element, node_labels, captions[element.number]))
            else:
                groups.append(self._edge(element, bends[element.number], edge_labels))
            if self._is_background_pale and self._is_background(element):
                for part in groups[-1].iterfind("*[@class]"):
                    if not part.attrib["class"].startswith(("caption", "halo")):
                        part.set("opacity", short(_BACKGROUND_OPACITY))
        return pane_group(groups, self._overlay.is_pattern)

    @cached_property
    def _crowded_weight(self) -> float:
        length = sum(
            abs(self._spots[edge.nodes[0]].centre - self._spots[edge.nodes[1]].centre) for edge in self._edges
        )
        return max(_CROWDED_WEIGHT * _MAX_INK_LENGTH / max(length, _MAX_INK_LENGTH), _MIN_WEIGHT)

    def _is_background(self, element: Element) -> bool:
        if self._overlay.is_pattern:
            return element.state == "outside"
        return not element.is_edited and element.number not in self._named

    def _is_emphasised(self, element: Element) -> bool:
        """Return whether an edit stands out. Under costs on coordinates, nearly every node is changed."""
        count = self._edit_count if element.state == "changed" else self._removal_count
        return element.is_edited and count <= _MAX_EMPHASISED_EDITS

    def _depth(self, element: Element) -> tuple[bool, bool, bool]:
        """Return a key that puts edits over the background, nodes over edges, and labelled nodes on top."""
        is_labelled, is_node = element.number in self._arrangement.labelled, element.kind == "node"
        is_in_front = not self._is_background(element) or (is_node and not self._is_background_pale)
        return is_labelled, is_in_front and not is_labelled, is_node

    def _edge(self, edge: Element, bend: float, labels: LabelTexts) -> Tag:
        look, is_emphasised = look_of(edge.state, self._overlay.is_pattern), self._is_emphasised(edge)
        weight = 1 if is_emphasised or not self._arrangement.is_crowded else self._crowded_weight
        if self._is_background_pale and not self._is_background(edge):
            weight = max(weight, _CROWDED_WEIGHT)
        tail, head = (self._spots[end] for end in edge.nodes)
        is_loop = edge.nodes[0] == edge.nodes[1]
        route = marks.loop(tail, int(bend), weight) if is_loop else marks.route(tail, head, bend * weight)
        parts = [marks.edge_halo(route.path)]
        if is_emphasised:
            parts.append(marks.edge_glow(look, route.path))
        parts.append(marks.edge_line(look, route.path, weight))
        if self._overlay.source.directed:
            parts.append(marks.arrowhead(look, route, weight))
        self.middles.append(route.middle)
        shows_label = is_emphasised or labels.choice != NO_CHOICE
        if shows_label and (text := one_line(labels.text(edge, self._side))):
            size = CAPTION_SIZE if weight == 1 else _DOT_CAPTION_SIZE
            colour = look.ink if edge.is_edited else MUTED
            parts.append(marks.caption(text, route.middle, size, colour, "label"))
        elif is_emphasised:
            parts.append(marks.badge(look, route.middle))
        return element_group(edge, self._wording, parts)

    def _node(self, node: Element, labels: LabelTexts, captions: list[Tag]) -> Tag:
        look, (centre, rx, ry) = look_of(node.state, self._overlay.is_pattern), self._spots[node.number]
        parts = [marks.node_halo(rx, ry)]
        if self._is_emphasised(node):
            parts.append(marks.node_glow(look, rx, ry))
        parts.append(marks.node_shape(node.state, look, rx, ry))
        if node.number in self._arrangement.labelled:
            parts += marks.inner_label(wrapped(labels.text(node, self._side)))
            if self._is_emphasised(node):
                parts.append(marks.badge(look, complex(rx, -ry)))
        return element_group(node, self._wording, parts + captions, centre)

    def _captions(self, labels: LabelTexts) -> defaultdict[int, list[Tag]]:
        """Return the text beside each node, most important first: names, hidden edges, and dots' labels."""
        labelled, side = self._arrangement.labelled, self._side
        placer = CaptionPlacer(self._obstacles(), self._arrangement.width, self._arrangement.height)
        centres = {node.number: self._spots[node.number].centre for node in self._nodes}
        away = free_directions(centres, [edge.nodes for edge in self._edges])
        captions = defaultdict[int, list[Tag]](list)

        def add(node: int, text: str, size: float, role: str) -> bool:
            centre = placer.take(self._spots[node], text, size, away[node], is_needed=node in labelled)
            if centre is not None:
                colour = TEXT if role == "name" else MUTED
                captions[node].append(marks.caption(text, centre, size, colour, role))
            return centre is not None

        for node in self._nodes_to_name(labels):
            add(node.number, one_line(labels.name(node, side)), CAPTION_SIZE, "name")
        have_text = labelled | captions.keys()
        for node in self._nodes:
            if hidden := sum(edge.position(side) >= 0 for edge in self._scene.hidden.get(node.number, ())):
                add(node.number, f"…{hidden}", CAPTION_SIZE, "more")

        dots = [node for node in self._nodes if node.number not in have_text]
        degrees = Counter(end for edge in self._edges for end in edge.nodes)
        fine_size = self._fine_print_size()
        for node in sorted(dots, key=lambda node: -degrees[node.number]):
            if not (text := one_line(labels.text(node, side))):
                continue
            # Numbers beside many dots say little, and are clutter.
            is_telling = not text.removeprefix(NEW).isdecimal() and len(dots) <= _MAX_CAPTIONED_DOTS
            if not (is_telling and add(node.number, text, _DOT_CAPTION_SIZE, "label")):
                below = (self._spots[node.number].ry + fine_size) * 1j
                captions[node.number].append(marks.caption(text, below, fine_size, TEXT, "label fine"))
        return captions

    def _nodes_to_name(self, labels: LabelTexts) -> list[Element]:
        """Return the nodes that the report names and that do not hold their names, unless they are many."""
        are_many = self._arrangement.is_crowded and len(self._named) > MAX_LABELLED_AMONG_DOTS
        if labels.choice == NO_CHOICE or (are_many and not self._overlay.is_pattern):
            return []

        def holds_name(node: Element) -> bool:
            name, text = labels.name(node, self._side), labels.text(node, self._side)
            return node.number in self._arrangement.labelled and name in (text, NEW + text)

        return [node for node in self._nodes if node.number in self._named and not holds_name(node)]

    def _obstacles(self) -> list[marks.Spot]:
        """Return what no caption should cover: the nodes, their badges, and the edges that stand out."""
        obstacles = [self._spots[node.number] for node in self._nodes]
        for node in self._nodes:
            if node.is_edited and node.number in self._arrangement.labelled:
                centre, rx, ry = self._spots[node.number]
                obstacles.append(
                    marks.Spot(centre + complex(rx, -ry), marks.BADGE_RADIUS, marks.BADGE_RADIUS)
                )
        for edge in filter(self._is_emphasised, self._edges):
            tail, head = (self._spots[end].centre for end in edge.nodes)
            obstacles += along(tail, head, marks.BADGE_RADIUS)
        return obstacles

    def _fine_print_size(self) -> float:
        centres = np.array([(spot.centre.real, spot.centre.imag) for spot in self._spots.values()])
        spacing = typical_spacing(centres) if len(centres) else 0
        return min(max(_FINE_PRINT_SHARE * spacing, _MIN_FINE_PRINT_SIZE), _MAX_FINE_PRINT_SIZE)
