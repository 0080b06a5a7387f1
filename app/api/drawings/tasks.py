"""Draws stored results. These functions run only in task processes, which alone import the drawing code.

Reading a job takes time in proportion to its size, which its admission bounded. What is then laid out is
bounded by the size of an excerpt, of a molecule and of a thumbnail.
"""

from typing import TYPE_CHECKING, Any

from app.api.errors import ApiError
from solvers.errors import InputError
from solvers.graphs.node_link import parse_graph
from solvers.presentation.overlay import Overlay
from solvers.requests.checking import parse_pair
from solvers.runtime.memory import usable_memory
from workers.store.batches import StoredBatch
from workers.store.encoding import dumps, loads
from workers.store.errors import Gone
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies
from workers.stored_request import has_file_text

if TYPE_CHECKING:
    from app.web.job_display import JobDisplay

# A process keeps the last result that it drew, so that turning a page does not parse the graphs again. That
# takes some thirty times the stored bytes, so a result with more than this is not kept.
_MAX_KEPT_BYTES = usable_memory().size // 512

_READ_DIFFERENTLY = (
    "This version reads the job's files differently from the one that solved it, so the edit path does not"
    " fit their graphs. Submit the job again."
)

_kept: dict[tuple[str, int], "JobDisplay"] = {}  # by the job's id and its last event


def draw_file(store: Store, _: LocalCopies, job_id: str, sequence: int) -> bytes:
    """Return the SVG file of a job's best edit path."""
    from solvers.presentation.drawing.document import svg_document

    return svg_document(_display(store, job_id, sequence).figure).encode()


def draw_panes(store: Store, _: LocalCopies, job_id: str, sequence: int, *view: Any) -> bytes:
    """Return the JSON of `JobDisplay.drawing`, whose arguments are `view`."""
    return dumps(_display(store, job_id, sequence).drawing(*view))


def list_elements(store: Store, _: LocalCopies, job_id: str, sequence: int, *view: Any) -> bytes:
    """Return the JSON of `JobDisplay.table`, whose arguments are `view`."""
    return dumps(_display(store, job_id, sequence).table(*view))


def draw_thumbnails(
    store: Store, local_copies: LocalCopies, batch_id: str, indices: tuple[int, ...]
) -> bytes:
    """Return the JSON of the thumbnails of some of a batch's targets."""
    from solvers.presentation.drawing.thumbnails import thumbnail, thumbnails

    stored = StoredBatch(store, batch_id)
    heading = stored.heading()
    _, pack = stored.collections(local_copies, heading)
    if max(indices) >= (size := len(pack or heading.target_names)):
        raise InputError("index", f"the batch has only {size:,} targets")
    if pack:
        return dumps({"thumbnails": thumbnails(pack, list(indices))})
    request = loads(*stored.fields("request"))
    listed = request.get("targets") or request["graphs"]
    return dumps({"thumbnails": [thumbnail(parse_graph(listed[index], "target")) for index in indices]})


def _display(store: Store, job_id: str, sequence: int) -> "JobDisplay":
    from app.web.job_display import JobDisplay

    if display := _kept.get((job_id, sequence)):
        return display
    _kept.clear()
    request, result = store.fields(job_id, "request", "result")
    if request is None:
        raise Gone
    if not result:
        raise ApiError(409, "The job has no edit path to draw: it has not found one yet, or has failed.")
    display = JobDisplay(_overlay(loads(request), loads(result)))
    if len(request) + len(result) <= _MAX_KEPT_BYTES:
        _kept[job_id, sequence] = display
    return display


def _overlay(request: dict[str, Any], result: dict[str, Any]) -> Overlay:
    """Merge a job's graphs along its result, or raise a 409 if the result names what they do not have."""
    given = request["source"], request["target"]
    try:
        overlay = Overlay(*parse_pair(*given), result)
        _ = overlay.edges  # Pairing the kept edges shows whether they are there too.
    except (LookupError, InputError):
        if has_file_text(*given):
            raise ApiError(409, _READ_DIFFERENTLY) from None
        raise
    return overlay
