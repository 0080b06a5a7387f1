"""Tests the store of collections and one machine's local copies, on a real broker."""

import errno
import os
import random
import time

import pytest

from benchmarks.service import wait_until
from solvers.graphs.loading.packing import pack_graphs
from solvers.graphs.packed.storage import to_bytes
from tests.support.brokers import VALKEY, outside_broker
from tests.support.graph_sets import small_graphs
from tests.support.store import POLICY, take
from workers.store.collections import CollectionLimits, CollectionPart, CollectionStore
from workers.store.encoding import dumps, loads
from workers.store.errors import Full, LostCollection
from workers.store.job_types import Policy
from workers.store.jobs import Store
from workers.store.keys import collection_key
from workers.store.local_copies import LocalCopies, NoDiskSpace
from workers.store.queues import BATCH

GRAPHS = small_graphs(6)
LIMITS = CollectionLimits(100, 1000, 2**30)


@pytest.fixture(scope="module")
def broker():
    with outside_broker(VALKEY) as running:
        yield running


@pytest.fixture
def store(broker):
    broker.admin.flushall()
    return Store(broker.admin)


def keep(store, graphs):
    """Create a collection and return its version."""
    collections = CollectionStore(store)
    return collections.read(
        collections.create(None, CollectionPart.of(pack_graphs(graphs)), POLICY, LIMITS, None, b"").id
    )[1]


def append(store, version, graphs, policy=POLICY):
    collections = CollectionStore(store)
    collections.append(version.id, CollectionPart.of(pack_graphs(graphs)), policy, LIMITS, None, b"")
    return collections.read(version.id)[1]


def pinning(store, version, policy=POLICY, **fields):
    """Create a batch that pins this version, and return its id."""
    pinned = {"collections": dumps({"targets": list(version)}).decode()}
    return store.create(BATCH, b"{}", pinned | fields, policy)


def holds(pack, graphs):
    return to_bytes(pack) == to_bytes(pack_graphs(graphs))


def test_a_collection_that_is_deleted_after_the_check_is_not_pinned(store):
    version = keep(store, GRAPHS)
    CollectionStore(store).delete(version.id)
    with pytest.raises(LostCollection, match="targets"):
        pinning(store, version)
    assert not store.redis.keys()


def test_a_deleted_collection_expires_with_its_last_batch(store):
    version = keep(store, GRAPHS)
    pinning(store, version, Policy(**vars(POLICY) | {"job_ttl": 0.05}))
    CollectionStore(store).delete(version.id)
    assert store.redis.pttl(collection_key(version.id)) == -1
    take(store, kind=BATCH).complete({})
    wait_until(lambda: not store.redis.keys(f"*{version.id}"))


def test_an_append_may_not_be_what_fills_the_broker(store):
    version = keep(store, GRAPHS)
    policy = Policy(**vars(POLICY) | {"max_stored_bytes": store.redis.info()["used_memory"] + 2**20})
    with pytest.raises(Full, match="max_stored_bytes"):
        append(store, version, [{"nodes": [random.Random(0).randbytes(2**20).hex()]}], policy)
    assert CollectionStore(store).read(version.id)[1] == version


def test_a_search_that_outgrows_its_reserved_bytes_ends_when_the_broker_is_full(store):
    job_id = pinning(store, keep(store, GRAPHS), growth=100, max_search_bytes=10**6, max_stored_bytes=1)
    attempt = take(store, kind=BATCH)
    assert all(attempt.save({"records:0:0": bytes(size)}) for size in (56, 84, 84))
    assert not attempt.save({"records:0:1": bytes(28)})
    assert loads(store.read(BATCH, job_id).error)["limit"] == "ANYGED_MAX_STORED_BYTES"
    assert store.fields(job_id, "records:0:1") == [bytes(28)]


def test_a_machine_fetches_each_part_once(store, tmp_path, monkeypatch):
    fetched, fetch = [], CollectionStore.part
    monkeypatch.setattr(CollectionStore, "part", lambda *args: fetched.append(args[2]) or fetch(*args))
    one, other, early = (
        LocalCopies(store, [tmp_path]),
        LocalCopies(store, [tmp_path]),
        keep(store, GRAPHS[:3]),
    )
    assert one.pack(early) is one.pack(early)
    late = append(store, early, GRAPHS[3:])
    assert holds(other.pack(late), GRAPHS) and holds(other.pack(early), GRAPHS[:3])
    assert one.pack(late).listings is one.pack(early).listings, "what was worked out from it stays"
    assert fetched == [0, 1]


@pytest.mark.parametrize("name", ["3", "12", "stages"])
@pytest.mark.parametrize("change", [lambda data: data[:-3], lambda data: data[:-1] + b"\xff", None])
def test_a_damaged_local_copy_is_made_anew(store, tmp_path, name, change):
    version = append(store, keep(store, GRAPHS[:3]), GRAPHS[3:])
    LocalCopies(store, [tmp_path]).pack(version)
    (file,) = tmp_path.glob(f"*/{name}")
    if change:
        file.write_bytes(change(file.read_bytes()))
    else:
        file.unlink()
    assert holds(LocalCopies(store, [tmp_path]).pack(version), GRAPHS)


def test_a_local_copy_drops_a_part_that_the_broker_lost_in_a_failover(store, tmp_path):
    local_copies, first = LocalCopies(store, [tmp_path]), keep(store, GRAPHS[:2])
    before = store.redis.dump(collection_key(first.id))
    lost = local_copies.pack(append(store, first, GRAPHS[2:4]))
    store.redis.restore(collection_key(first.id), 0, before, replace=True)
    assert holds(local_copies.pack(append(store, first, GRAPHS[4:])), GRAPHS[:2] + GRAPHS[4:])
    assert holds(lost, GRAPHS[:4])


def test_a_folder_that_is_full_or_unusable_gives_way_to_the_next(store, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    unusable, full, spare = tmp_path / "file" / "below", tmp_path / "full", tmp_path / "spare"
    opener = type(tmp_path).open

    def open_unless_full(path, *args):
        if full in path.parents and path.name == "5":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return opener(path, *args)

    monkeypatch.setattr(type(tmp_path), "open", open_unless_full)
    version = keep(store, GRAPHS)
    with pytest.raises(NoDiskSpace, match="No space left"):
        LocalCopies(store, [full, unusable]).pack(version)
    assert holds(LocalCopies(store, [unusable, full, spare]).pack(version), GRAPHS)
    assert not list(full.glob("*/[0-9]*"))


def test_tidying_leaves_the_local_copies_of_another_service_until_they_are_abandoned(store, tmp_path):
    local_copies, kept, deleted = LocalCopies(store, [tmp_path]), keep(store, GRAPHS), keep(store, GRAPHS)
    local_copies.pack(kept)
    local_copies.pack(deleted)
    others = [tmp_path / name for name in (f"{'0' * 12}-{deleted.id}", "notes", f"{'1' * 12}-{kept.id}")]
    for folder in others:
        folder.mkdir()
    for folder in others[1:]:
        os.utime(folder, (time.time() - 40 * 24 * 3600,) * 2)
    CollectionStore(store).delete(deleted.id)
    local_copies.tidy()
    (own,) = set(tmp_path.iterdir()) - set(others[:2])
    assert own.name.endswith(kept.id) and [folder.exists() for folder in others] == [True, True, False]
