"""Turns results into data frames of pandas, which is not a requirement of anyged."""

from types import ModuleType
from typing import Any

from solvers.model.edits import Edit
from solvers.presentation.overlay import Overlay
from solvers.presentation.wording import Wording


def import_pandas() -> ModuleType:
    """Return pandas, or raise an `ImportError` that says how to install it."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas() needs pandas: pip install pandas") from None
    return pandas


def edit_frame(edits: list[Edit], overlay: Overlay | None) -> Any:
    """Return a row for each edit. With the overlay, it also has the element's name and its attributes."""
    pandas = import_pandas()
    # As objects, integer ids do not become floats beside a missing one.
    frame = pandas.DataFrame(edits, columns=list(Edit.__annotations__), dtype=object)
    frame = frame.astype({"op": str, "kind": str, "cost": float})
    if overlay:
        wording = Wording(overlay)
        frame.insert(2, "name", [wording.name(element) for element in overlay.path])
        before = [overlay.attributes(element, "source") for element in overlay.path]
        after = [overlay.attributes(element, "target") for element in overlay.path]
        for column, values in (("before", before), ("after", after)):
            frame[column] = pandas.Series(
                [None if each is None else dict(each) for each in values], dtype=object
            )
    return frame
