"""Chooses how an overlay is drawn: whole or in excerpts, as molecules, at its coordinates, or by stress."""

from functools import cached_property
from typing import Any

import numpy as np

from solvers.graphs.graph import Kind
from solvers.presentation.drawing.arrangement import touched_nodes
from solvers.presentation.drawing.atoms import may_be_molecule
from solvers.presentation.drawing.coordinates import shared_frame
from solvers.presentation.drawing.excerpts import Excerpts, Scene
from solvers.presentation.drawing.graph_panes import draw_graphs
from solvers.presentation.drawing.labels import LabelTexts
from solvers.presentation.drawing.stress import Points
from solvers.presentation.drawing.style import Pane
from solvers.presentation.overlay import Overlay
from solvers.presentation.wording import NEW, Wording, shorten

# Larger graphs are drawn in excerpts: whole, they are too dense to read. Coordinates keep more legible.
_MAX_WHOLE_NODES, _MAX_WHOLE_NODES_WITH_COORDINATES, _MAX_WHOLE_EDGES = 300, 1000, 4000
# In a larger target, a pattern of under half its size is a speck. It is drawn with its surroundings.
_MAX_NODES_AROUND_PATTERN = 50
# Where edits touch more nodes, those show no names, and need no note on them.
_MAX_NOTED_NAMES = 50
# Keeps a note on one line.
_NOTED_CHARACTERS = 24


class Figure:
    """Draws one overlay.

    `excerpts` is None if the graphs are drawn whole. `frame` has the nodes' coordinates, if they are used.
    """

    def __init__(self, overlay: Overlay) -> None:
        self.overlay, self.wording = overlay, Wording(overlay)
        self._molecules = _molecules(overlay)
        self.frame = None if self._molecules else shared_frame(overlay.source, overlay.target)

    @property
    def is_molecular(self) -> bool:
        return self._molecules is not None

    @cached_property
    def excerpts(self) -> Excerpts | None:
        overlay, graphs = self.overlay, (self.overlay.source, self.overlay.target)
        max_nodes = _MAX_WHOLE_NODES_WITH_COORDINATES if self.frame else _MAX_WHOLE_NODES
        is_large = any(len(each.ids) > max_nodes or len(each.ends) > _MAX_WHOLE_EDGES for each in graphs)
        max_nodes_with_pattern = max(_MAX_NODES_AROUND_PATTERN, 2 * len(overlay.source.ids))
        hides_pattern = overlay.is_pattern and len(overlay.nodes) > max_nodes_with_pattern
        if self.is_molecular or not (is_large or hides_pattern):
            return None
        return Excerpts(overlay, self._node_points())

    def labels(self, kind: Kind, choice: str | None = None) -> LabelTexts:
        """Return the labels of the nodes or the edges. Without a `choice`, they are the likeliest."""
        return LabelTexts(self.overlay, self.wording, kind, choice)

    def scene(self, excerpt: int = 0, context: int = 1) -> Scene:
        """Return all elements, or one excerpt with so many steps of context. Past the last, it is empty."""
        if not self.excerpts:
            return Scene(self.overlay.nodes, self.overlay.edges, {})
        groups = self.excerpts.groups
        return self.excerpts.around(groups[excerpt] if excerpt < len(groups) else [], context)

    def panes(
        self, scene: Scene, node_labels: LabelTexts | None = None, edge_labels: LabelTexts | None = None
    ) -> list[Pane]:
        """Return the drawings of the source and of the target. Molecules have their own labels."""
        node_labels, edge_labels = node_labels or self.labels("node"), edge_labels or self.labels("edge")
        if self._molecules:
            from solvers.presentation.drawing.molecule_panes import draw_molecules

            return draw_molecules(self.overlay, self.wording, self._molecules, node_labels)
        return draw_graphs(self.overlay, self.wording, scene, node_labels, edge_labels, self.frame)

    def note(self, scene: Scene, node_labels: LabelTexts) -> str:
        """Return the sentences that explain a scene's drawing."""
        sentences = []
        if self.overlay.is_pattern:
            surroundings = ", among a few of its neighbours" if self.excerpts else ""
            sentences.append(f"The target shows where the pattern lies, in its own ids{surroundings}.")
        elif 0 < len(touched_nodes(scene)) <= _MAX_NOTED_NAMES:
            has_new = any(node.state == "inserted" for node in scene.nodes)
            sentences.append(
                "Both sides use the source's ids" + (f", and “{NEW}” marks a new node." if has_new else ".")
            )
        if node_labels.attribute is not None and not self.is_molecular:
            sentences.append(f"Nodes show “{shorten(node_labels.attribute, _NOTED_CHARACTERS)}”.")
        if any(scene.hidden.values()):
            sentences.append("“…3” marks three edges that are not drawn.")
        return " ".join(sentences)

    def _node_points(self) -> Points | None:
        """Return a point for each node of the overlay, if the graphs have coordinates."""
        if not self.frame:
            return None
        old, new = self.frame
        return np.concatenate([old, new[[node.target for node in self.overlay.nodes[len(old) :]]]])


def _molecules(overlay: Overlay) -> list[Any] | None:
    if not may_be_molecule(overlay.source):
        return None
    from solvers.presentation.drawing.molecule_panes import as_molecules

    return as_molecules(overlay)
