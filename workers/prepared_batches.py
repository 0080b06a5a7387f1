"""Caches the batches that this worker has read and prepared, for all the parts that it takes of them."""

import threading
from collections import OrderedDict
from typing import NamedTuple

from solvers.batches.batch import check_batch
from solvers.batches.work import Prepared
from solvers.graphs.limits import Limits
from workers.store.batches import StoredBatch
from workers.store.encoding import loads
from workers.store.local_copies import LocalCopies

# These trade a worker's memory against preparing again when batches take turns. The latest always stays.
_MAX_BATCHES = 4
_MAX_REQUEST_BYTES = 16 * 2**20


class _CachedBatch(NamedTuple):
    prepared: Prepared
    request_bytes: int


_cache: OrderedDict[str, _CachedBatch] = OrderedDict()  # by job id, the least recently used first
_lock = threading.RLock()  # Opening a collection can close it first, which evicts batches.


def prepared_batch(job_id: str, stored: StoredBatch, local_copies: LocalCopies | None) -> Prepared:
    """Return the prepared batch of a job, from the cache or else from its stored request."""
    with _lock:
        for version in stored.versions.values():
            assert local_copies
            local_copies.close_if_altered(version.id)
        if job_id not in _cache:
            request, time_limit, limits = stored.fields("request", "time_limit", "limits")
            _evict_for(len(request))
            document = loads(request) | {"time_limit": float(time_limit)}
            for name, version in stored.versions.items():
                assert local_copies
                local_copies.on_close.add(_evict_those_with_collections)
                document[name] = local_copies.pack(version)
            prepared = Prepared(check_batch(document, Limits(**loads(limits))))
            _cache[job_id] = _CachedBatch(prepared, len(request))
        _cache.move_to_end(job_id)
        return _cache[job_id].prepared


def _evict_for(request_bytes: int) -> None:
    """Evict the least recently used batches until one more of this size fits, or none is left."""
    while _cache:
        total = request_bytes + sum(cached.request_bytes for cached in _cache.values())
        if len(_cache) < _MAX_BATCHES and total <= _MAX_REQUEST_BYTES:
            return
        _cache.popitem(last=False)


def _evict_those_with_collections() -> None:
    """Evict the batches that use a collection, so that the files of one that was deleted are closed."""
    with _lock:
        for job_id, cached in list(_cache.items()):
            batch = cached.prepared.batch
            if batch.sources.graphs.is_kept or batch.targets.graphs.is_kept:
                del _cache[job_id]
