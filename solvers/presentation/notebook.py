"""Shows the result for one pair in a notebook: the drawing with the distance, and the edits."""

from collections.abc import Mapping
from typing import Any

from solvers.presentation.drawing.document import svg_document
from solvers.presentation.drawing.figure import Figure
from solvers.presentation.html_tables import (
    MAX_ROWS,
    output,
    paragraph,
    picture,
    remainder,
    table,
    warning_list,
)
from solvers.presentation.markup import Tag
from solvers.presentation.overlay import Overlay
from solvers.presentation.wording import Wording, headline


def pair_html(result: Mapping[str, Any], overlay: Overlay | None) -> str:
    """Return the HTML for a result's JSON. Without its graphs, that is only the distance."""
    title, warnings = paragraph(headline(result), is_bold=True), warning_list(result["warnings"])
    if overlay is None:
        return output(title, warnings)
    wording = Wording(overlay)
    drawing = picture(svg_document(Figure(overlay), has_title=False), "max-width: 100%; height: auto")
    return output(title, warnings, drawing, *_place_of_pattern(overlay, wording), *_edits(overlay, wording))


def _place_of_pattern(overlay: Overlay, wording: Wording) -> list[Tag]:
    """Return a table with a column for each of a pattern's first nodes, and the target's node for it."""
    nodes = [node for node in overlay.nodes[: len(overlay.source.ids)] if node.target >= 0][:MAX_ROWS]
    if not (overlay.is_pattern and nodes):
        return []
    return [
        table(["node", *map(wording.name, nodes)], [["in the target", *map(wording.name_in_target, nodes)]])
    ]


def _edits(overlay: Overlay, wording: Wording) -> list[Tag | None]:
    edits = [edit for edit in overlay.path if edit.is_edited]
    rows = [
        (f"{edit.op} {edit.kind}", wording.name(edit), wording.details(edit), edit.cost)
        for edit in edits[:MAX_ROWS]
    ]
    return (
        [table(["edit", "name", "attributes", "cost"], rows), remainder(len(edits) - len(rows), "edits")]
        if rows
        else []
    )
