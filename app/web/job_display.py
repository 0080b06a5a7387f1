"""Builds what the page shows of one result: its two drawings, and its table a page at a time."""

from collections import Counter
from functools import cached_property
from typing import Any

from solvers.errors import InputError
from solvers.presentation.drawing.document import describe_size, sample, state_titles
from solvers.presentation.drawing.figure import Figure
from solvers.presentation.drawing.panes import pane_svg
from solvers.presentation.overlay import EDITED, SIDES, Element, Overlay, State
from solvers.presentation.wording import shorten

_PAGE_ROWS = 100
_CELL_CHARACTERS = 300
_ORDER: tuple[State, ...] = (*EDITED, "kept", "outside")


class JobDisplay:
    """Answers the page's requests about one overlay. It names an element by its number there."""

    def __init__(self, overlay: Overlay) -> None:
        self.figure = Figure(overlay)
        self._overlay = overlay

    def drawing(
        self, excerpt: int, element: int | None, context: int, node_label: str | None, edge_label: str | None
    ) -> dict[str, Any]:
        """Return both panes with their controls. Of large graphs, `element` picks the excerpt that has it."""
        figure, excerpts = self.figure, self.figure.excerpts
        shown: int | None = excerpt
        if excerpts and element is not None:
            shown = excerpts.group_of.get(self._element(element).number)
        if shown is not None:
            scene = figure.scene(shown, context)
        else:
            assert excerpts and element is not None
            scene = excerpts.around([self._element(element)], context)
        labels = {"node": figure.labels("node", node_label), "edge": figure.labels("edge", edge_label)}
        panes = figure.panes(scene, labels["node"], labels["edge"])
        edits = self._edits_of(shown)
        return {
            **{
                side: {"svg": pane_svg(pane), "size": describe_size(self._overlay.graph(side))}
                for side, pane in zip(SIDES, panes, strict=True)
            },
            "is_empty": not scene.nodes,
            "note": figure.note(scene, labels["node"]),
            "labels": None
            if figure.is_molecular
            else {
                kind: {"choices": list(each.choices().items()), "chosen": each.choice}
                for kind, each in labels.items()
            },
            "excerpts": len(excerpts.groups) if excerpts else None,
            "excerpt": shown,
            "edits": len(edits),
            "first_edit": edits[0].number if edits else None,
        }

    def table(self, states: tuple[State, ...] | None, offset: int, element: int | None) -> dict[str, Any]:
        """Return the legend, and the page of rows in these states that has the row `offset` or the `element`.

        By default the edits are listed, and for a pattern also where it lies.
        """
        overlay = self._overlay
        listed_states = set(
            states if states is not None else (*EDITED, "kept") if overlay.is_pattern else EDITED
        )
        if element is not None:
            listed_states.add(self._element(element).state)
        listed = [each for each in self._rows if each.state in listed_states]
        if element is not None:
            offset = listed.index(self._element(element))
        first = min(offset, max(len(listed) - 1, 0)) // _PAGE_ROWS * _PAGE_ROWS
        counts = Counter(each.state for each in self._rows)
        legend = [
            {
                "state": state,
                "title": title,
                "count": counts[state],
                "is_listed": state in listed_states,
                "svg": pane_svg(sample(state, overlay.is_pattern)),
            }
            for state, title in state_titles(overlay).items()
        ]
        rows = [self._row(each) for each in listed[first : first + _PAGE_ROWS]]
        return {"legend": legend, "offset": first, "total": len(listed), "rows": rows}

    @cached_property
    def _rows(self) -> list[Element]:
        """Return all elements in the table's order: the edits by excerpt or else by state, then the rest."""
        group_of = self.figure.excerpts.group_of if self.figure.excerpts else {}
        rank = {state: at for at, state in enumerate(_ORDER)}
        return sorted(
            self._overlay.elements,
            key=lambda each: (
                not each.is_edited,
                group_of.get(each.number, 0) if each.is_edited else 0,
                rank[each.state],
            ),
        )

    def _edits_of(self, excerpt: int | None) -> list[Element]:
        """Return the edits of an excerpt in the table's order."""
        groups = self.figure.excerpts.groups if self.figure.excerpts else []
        group = groups[excerpt] if excerpt is not None and excerpt < len(groups) else []
        return sorted(
            (each for each in group if each.is_edited),
            key=lambda each: (_ORDER.index(each.state), each.number),
        )

    def _row(self, element: Element) -> dict[str, Any]:
        wording, excerpts = self.figure.wording, self.figure.excerpts
        is_outside = element.state == "outside"
        is_matched = element.source >= 0 and element.target >= 0
        texts = {
            "name": "" if is_outside else wording.name(element),
            "in_target": wording.name_in_target(element) if is_matched or is_outside else "",
            "attributes": wording.details(element),
        }
        return {
            "element": element.number,
            "kind": element.kind,
            "state": element.state,
            "cost": element.cost,
            "excerpt": excerpts.group_of.get(element.number) if excerpts else None,
        } | {column: shorten(text, _CELL_CHARACTERS) for column, text in texts.items()}

    def _element(self, number: int) -> Element:
        if number >= len(self._overlay.elements):
            raise InputError(
                "element", f"the result has only {len(self._overlay.elements):,} nodes and edges"
            )
        return self._overlay.elements[number]
