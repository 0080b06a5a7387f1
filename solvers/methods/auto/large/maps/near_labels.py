"""Lists the target nodes whose labels are nearest to each source node's, as seeds and as places to try.

Colours find only equal labels, and edges only lead to the neighbours of matched nodes. Where nodes have names
or embeddings, a node's partner is usually among the few with the nearest labels.
"""

import threading

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints
from solvers.methods.auto.large.best_partners import PartnerFinder, no_half_gains

_NEAREST = 8  # for each node; swaps try all of them at every step


class NearLabels:
    """Holds each source node's nearest target nodes, and finds them for more nodes when asked."""

    def __init__(self, finder: PartnerFinder) -> None:
        self._finder, self._lock = finder, threading.Lock()
        self._shape = n, _ = len(finder.row_removal), len(finder.column_removal)
        # By source node, the nearest first, and -1 where none is known. Kernels read it while it is filled.
        self.places: IntMatrix = np.full((n, _NEAREST), -1, np.int32)
        self._gain = np.full((n, _NEAREST), -np.inf)
        # These are taken from the end, since the bound starts at the other and may share the costs.
        self._waiting = list(finder.blocks)

    @property
    def is_complete(self) -> bool:
        """Return whether some thread has taken every block of source nodes."""
        return not self._waiting

    def find_more(self, max_pairs: float) -> int:
        """Find the nearest labels of more nodes by comparing about `max_pairs`. Return the pairs compared."""
        halves, column_dual, pairs = no_half_gains(*self._shape), np.zeros(self._shape[1]), 0
        any_gain = np.full(self._shape[0], -np.inf)
        while pairs < max_pairs:
            with self._lock:
                if not self._waiting:
                    break
                block = self._waiting.pop()
            partners = self._finder.find(block, _NEAREST, halves, column_dual, any_gain)
            if partners is None:
                break
            with self._lock:
                self.places[partners.rows], self._gain[partners.rows] = partners.columns, partners.value
            pairs += len(partners.rows) * self._shape[1]
        return pairs

    def seeds(self) -> Ints:
        """Return the partial map of the pairs that gain something, and more than any rival of either node."""
        with self._lock:
            places, gain = self.places.copy(), self._gain.copy()
        best_at = np.zeros(self._shape[1] + 1)  # by target node, with one more for -1
        np.maximum.at(best_at, places, gain)
        holders = np.bincount(places[(gain == best_at[places]) & (places >= 0)], minlength=len(best_at))
        nearest, top = places[:, 0], gain[:, 0]
        is_seed = (top > gain[:, 1].clip(0)) & (top == best_at[nearest]) & (holders[nearest] == 1)
        return np.where(is_seed, nearest, -1).astype(np.int32)

    def share_of(self, image: Ints) -> float:
        """Return the share of the matched nodes that have one of their nearest, where those are known."""
        is_known = (image >= 0) & (self.places[:, 0] >= 0)
        return float((self.places[is_known] == image[is_known, None]).sum() / max(1, is_known.sum()))
