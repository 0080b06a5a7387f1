"""Defines what a helper and its coordinator tell each other.

They take turns: the helper sends a report, and sends no other until it has the reply. So each message
accounts for all subtrees that were sent before it. Both go on searching while they wait.
"""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:  # Workers import this module before any kernel is loaded.
    from solvers.search.state import Search

# Part of a signature. A change to the messages or to their meaning needs a new name.
_FORMAT = "shared-1"
# A worker counts its waiting subtrees only up to here, since with so many it needs no more.
MAX_COUNTED_SUBTREES = 4096

SavedSubtrees = dict[str, Any]  # as `frontier.save_subtrees` writes them


@dataclass
class _Message:
    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Self:
        """Return the message whose `vars` these are. Fields of another format are left out, or None."""
        values: dict[str, Any] = {each.name: document.get(each.name) for each in fields(cls)}
        return cls(**values)


@dataclass
class Report(_Message):
    """Tells the coordinator what a helper holds and has found. Bounds are gains."""

    number: int  # from 1
    signature: list[Any]  # from `signature_of`
    cutoff: float  # it has dropped the subtrees below this
    # Of the maps that the helper answers for, none gains more. It is never below the helper's cutoff.
    loan_bound: float
    waiting: int | None  # its subtrees that reach the last reply's `priority_bound`; None if it takes none
    expanded: int  # subtrees, so far
    image: str | None = None  # its best map, if that is better than any that the coordinator is known to have
    returned: SavedSubtrees | None = None  # subtrees that it no longer answers for
    kept: SavedSubtrees | None = None  # now and then, all those that it still answers for
    is_dry: bool = False  # whether it holds no subtree at all
    missed_reply: bool = False  # in a last report: it left without reading the reply to the one before


@dataclass
class Reply(_Message):
    """Answers the report of the same `number`."""

    number: int
    interval: float  # the seconds that the helper is to wait between two looks at the broker
    bound: float  # no map of the whole problem gains more
    priority_bound: float  # subtrees that reach this hold up the job's bound, and so are worth moving
    image: str | None = None
    lent: SavedSubtrees | None = None
    wanted: int = 0  # how many subtrees the helper is to return
    is_dismissal: bool = False  # the helper has another problem or format, and is to leave


def signature_of(search: "Search") -> list[Any]:
    """Return what two searches of one request must have in common to exchange maps and subtrees."""
    return [_FORMAT, search.is_sparse, *search.shape, search.problem.base_cost]


def signatures_agree(first: list[Any], second: list[Any]) -> bool:
    """Return whether two signatures are equal, but for the rounding of the base cost."""
    return first[:-1] == second[:-1] and math.isclose(first[-1], second[-1], rel_tol=1e-12)
