"""Measures how much a worker has grown. A process does not give back all the memory that it has freed."""

import resource
import sys
from pathlib import Path

from workers.store.estimates import collection_bytes
from workers.store.local_copies import LocalCopies

# A worker that has grown by more is replaced. This trades idle memory against the loss of its caches.
_MAX_GROWTH_BYTES = 256 * 2**20


class MemoryGrowth:
    """Compares this process's memory with what it was when this object was made."""

    def __init__(self, local_copies: LocalCopies | None) -> None:
        self._local_copies = local_copies
        self._peak_at_start = _peak_memory()
        self._private_at_start = _private_memory()

    def is_excessive(self) -> bool:
        """Return whether the worker should be replaced by a new one."""
        packs = self._local_copies.open_packs if self._local_copies else []
        if not packs:
            return _peak_memory() - self._peak_at_start > _MAX_GROWTH_BYTES
        # The peak counts the collections' shared pages. What was derived from them is allowed for too, since
        # a new worker would derive it again.
        derived = 0
        for pack in packs:
            node_attribute_sets, edge_attribute_sets, *_ = pack.lengths
            derived += collection_bytes(len(pack), node_attribute_sets + edge_attribute_sets)
        return _private_memory() - self._private_at_start > _MAX_GROWTH_BYTES + derived


def _private_memory() -> int:
    """Return the resident bytes without mapped files. Only Linux tells them; elsewhere, return the peak."""
    try:
        _, resident, shared, *_ = map(int, Path("/proc/self/statm").read_text().split())
    except OSError:
        return _peak_memory()
    return (resident - shared) * resource.getpagesize()


def _peak_memory() -> int:
    """Return the most resident bytes that this process has had."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024  # Linux counts in KiB.
