"""Passes maps between the searches of two workers."""

import base64

import numpy as np

from solvers.search.state import Search


class MapExchange:
    """Sends a search's best map to one other worker whenever that lacks it, and takes in the other's."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._others_gain = 0.0  # the other worker has a map that gains at least this

    def outgoing(self, again: bool = False) -> str | None:
        """Return the best map, or None if the other worker was sent one as good and `again` is not set."""
        gain = self._search.best_gain
        if gain <= self._others_gain and not again:
            return None
        self._others_gain = gain
        return base64.b64encode(self._search.best_image().astype("<i4").tobytes()).decode()

    def take_in(self, text: str | None) -> None:
        """Offer the other worker's map to the search. Large maps are first combined with the best one."""
        if text is None:
            return
        search, image = self._search, np.frombuffer(base64.b64decode(text), "<i4").astype(np.int32)
        best = search.best_image()
        self._others_gain = max(self._others_gain, search.offer_map(image))
        if search.is_sparse:
            # Imported here, as a dense search never loads these kernels.
            from solvers.methods.auto.large.maps.crossover import partition_crossover

            partition_crossover(search.problem, best, image)  # type: ignore[arg-type]
            search.offer_map(image)
