"""Gives the result for one pair its methods that show the edits. It imports the rest only on their use."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx

    from solvers.presentation.overlay import Overlay


class PairViews(ABC):
    """Shows a result's edits as graphs, as a table and as a drawing.

    `_graphs` holds the source and the target, or a function that gets them. It is no field of the result, so
    that comparing results, and `dataclasses.asdict`, leave the graphs out.
    """

    __slots__ = ("_graphs",)
    _graphs: Any

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """Return the result's fields."""

    def to_networkx(self) -> "nx.Graph":
        """Return both graphs, merged along the node map.

        Each node and edge has `edit` ("keep", "substitute", "delete" or "insert"), its `cost`, and its
        attributes `before` and `after`, or None in a graph that lacks it. A node has its id in the source. A
        new node has its id in the target, or "new:ID" if the source has that id too.
        """
        from solvers.presentation.networkx_graphs import merged_graph

        return merged_graph(self._overlay())

    def steps(self) -> "Sequence[nx.Graph]":
        """Return the NetworkX graph after each edit of `edit_path`. The last is the target, but for its ids.

        Nodes have the ids that `to_networkx` gives them. Each graph is built only when it is read.
        """
        from solvers.presentation.networkx_graphs import Steps

        return Steps(self._overlay())

    def to_pandas(self) -> Any:
        """Return `edit_path` as a data frame. It needs pandas.

        Besides an edit's own fields, a row has the element's `name` in the source's ids, and its attributes
        `before` and `after`.
        """
        from solvers.presentation.data_frames import edit_frame

        return edit_frame(self.to_json()["edit_path"], self._overlay_if_known())

    def to_svg(self) -> str:
        """Return a drawing of both graphs with their edits, as the text of an SVG file.

        Molecules are drawn as formulas, and nodes with coordinates where they lie. Of large graphs, it shows
        the first edits with their surroundings.
        """
        from solvers.presentation.drawing.document import svg_document
        from solvers.presentation.drawing.figure import Figure

        return svg_document(Figure(self._overlay()))

    def _repr_html_(self) -> str:
        from solvers.presentation.notebook import pair_html

        return pair_html(self.to_json(), self._overlay_if_known())

    def _overlay(self) -> "Overlay":
        if overlay := self._overlay_if_known():
            return overlay
        raise ValueError("this result is without its graphs: it was read from JSON, or its job is gone")

    def _overlay_if_known(self) -> "Overlay | None":
        from solvers.presentation.overlay import Overlay

        graphs = getattr(self, "_graphs", None)
        if callable(graphs):
            graphs = self._graphs = graphs()
        return Overlay(graphs[0], graphs[1], self.to_json()) if graphs else None
