"""Opens kept collections from local copies: files that all processes of a machine share and map."""

import gc
import hashlib
import logging
import os
import re
import shutil
import stat
import tempfile
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from redis import RedisError

from solvers.graphs.packed.local_copy import LocalCopy
from solvers.graphs.packed.pack import Pack
from workers.broker.connection import connect
from workers.store.collections import CollectionStore, Version
from workers.store.jobs import Store

log = logging.getLogger("anyged.mirrors")

# Each pack holds sixteen files open.
_MAX_OPEN_PACKS = 24
# The newest version of a collection stays open, and the one before it for batches accepted before an append.
_OPEN_VERSIONS = 2
# The time between tidyings, which is how long the copy of a deleted collection may linger.
_TIDY_SECONDS = 2.0
# Only its age tells that a copy from another broker is abandoned. A service touches its own copies hourly.
_ABANDONED_SECONDS = 31 * 24 * 3600
_TOUCH_SECONDS = 3600
# A copy's folder is named by a hash of the broker's address, and the collection's id.
_FOLDER_NAME = re.compile("([0-9a-f]{12})-([0-9a-f]{32})")


class NoDiskSpace(Exception):
    """No folder of this machine can hold the local copy of a collection."""


class LocalCopies:
    """Holds the collections that this process has open. It is thread-safe.

    A collection's copy goes in the first of the `roots` that can hold it.
    """

    def __init__(self, store: Store, roots: Sequence[Path]) -> None:
        self.on_close: set[Callable[[], None]] = set()  # callbacks that drop other references to packs
        self.collections = CollectionStore(store)
        self._roots = roots
        server = store.redis.connection_pool.connection_kwargs
        address = repr(
            [server.get("path"), server.get("host"), server.get("port", 6379), server.get("db", 0)]
        )
        self._broker_name = hashlib.sha256(address.encode()).hexdigest()[:12]
        self._packs: OrderedDict[Version, Pack] = OrderedDict()  # the least recently used first
        self._copies: dict[str, dict[Path, LocalCopy]] = {}
        self._lock = threading.Lock()

    @property
    def open_packs(self) -> list[Pack]:
        with self._lock:
            return list(self._packs.values())

    def pack(self, version: Version) -> Pack:
        """Return the graphs of a version. Only the parts that the local copy lacks are fetched."""
        self.close_if_altered(version.id)
        with self._lock:
            if version in self._packs:
                self._packs.move_to_end(version)
                return self._packs[version]
            name = f"{self._broker_name}-{version.id}"
            if version.id not in self._copies:
                self._copies[version.id] = {root: LocalCopy(root / name) for root in self._roots}
            copies = self._copies[version.id]
        pack = self._open(version, copies)
        with self._lock:
            pack = self._packs.setdefault(version, pack)
            versions = [other for other in self._packs if other.id == version.id]
            for other in versions[:-_OPEN_VERSIONS]:
                del self._packs[other]
            if len(self._packs) > _MAX_OPEN_PACKS:
                least_recent = next(iter(self._packs))
                self._close(least_recent.id)
        return pack

    def close_if_altered(self, collection_id: str) -> None:
        """Close a collection if another program has changed its files, so that they are verified again."""
        with self._lock:
            copies = list(self._copies.get(collection_id, {}).values())
        if any(copy.was_altered() for copy in copies):
            self._close_everywhere({collection_id})

    def tidy(self) -> None:
        """Close and remove the copies of collections that the broker no longer has, and abandoned ones."""
        own: list[tuple[str, Path]] = []
        for folder, broker_name, collection_id in self._folders():
            if broker_name == self._broker_name:
                own.append((collection_id, folder))
            elif _age(folder) > _ABANDONED_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
        with self._lock:
            opened = {*self._copies, *(version.id for version in self._packs)}
        known = opened | {collection_id for collection_id, _ in own}
        gone = known - self.collections.still_stored(list(known))
        for collection_id, folder in own:
            if collection_id in gone:
                shutil.rmtree(folder, ignore_errors=True)
            elif _age(folder) > _TOUCH_SECONDS:
                os.utime(folder)
        if closing := gone & opened:
            self._close_everywhere(closing)

    def keep_tidy(self) -> None:
        """Tidy at intervals, for as long as the process runs."""
        while True:
            time.sleep(_TIDY_SECONDS)
            with suppress(RedisError, OSError):
                self.tidy()

    def _open(self, version: Version, copies: dict[Path, LocalCopy]) -> Pack:
        """Open the first copy that works, and try those that already exist first."""

        def fingerprint(part: int) -> int:
            digest = hashlib.sha256(self.collections.part_id(version.id, part).encode()).digest()
            return int.from_bytes(digest[:7])  # fits a signed 64-bit integer

        fetch = partial(self.collections.part, version.id)
        faults = []
        for root in sorted(copies, key=lambda root: not copies[root].exists):
            try:
                root.mkdir(0o700, parents=True, exist_ok=True)
                _require_private(root)
                return copies[root].pack(version.parts, fetch, fingerprint)
            except OSError as error:
                faults.append(error.strerror or str(error))
                log.warning("collection=%s cannot be mirrored in %s: %s", version.id, root, faults[-1])
        raise NoDiskSpace(
            f"A machine of the service cannot keep its copy of the collection {version.id}: {faults[0]}"
            " (ANYGED_MIRROR_DIR)."
        )

    def _close_everywhere(self, collection_ids: set[str]) -> None:
        """Drop this object's references to these collections, and have the other holders drop theirs."""
        with self._lock:
            for collection_id in collection_ids:
                self._close(collection_id)
        for callback in list(self.on_close):
            callback()
        gc.collect()  # A removed file takes disk space for as long as it is mapped.

    def _close(self, collection_id: str) -> None:
        """Drop all references to a collection. The caller holds the lock."""
        self._copies.pop(collection_id, None)
        for version in [version for version in self._packs if version.id == collection_id]:
            del self._packs[version]

    def _folders(self) -> list[tuple[Path, str, str]]:
        """Return the folder, the broker's name and the collection's id of every copy under the roots."""
        found = []
        for root in self._roots:
            with suppress(OSError):
                _require_private(root)
                for name in os.listdir(root):
                    if match := _FOLDER_NAME.fullmatch(name):
                        broker_name, collection_id = match.groups()
                        found.append((root / name, broker_name, collection_id))
        return found


_starting = threading.Lock()


def local_copies_of(redis_url: str, folder: Path) -> LocalCopies:
    """Return this process's one `LocalCopies` for a broker and a folder. A thread keeps it tidy."""
    with _starting:
        return _started(redis_url, folder)


@cache
def _started(redis_url: str, folder: Path) -> LocalCopies:
    roots = [Path(os.path.expanduser(folder))]
    fallback_name = f"anyged-collections-{os.getuid()}"
    with suppress(OSError):
        roots.append(Path(tempfile.gettempdir(), fallback_name))
    if os.path.isdir("/dev/shm"):
        roots.append(Path("/dev/shm", fallback_name))
    local_copies = LocalCopies(Store(connect(redis_url)), roots)
    threading.Thread(target=local_copies.keep_tidy, name="local copies", daemon=True).start()
    return local_copies


def _require_private(root: Path) -> None:
    """Refuse a folder that another user has made in a place where all may write."""
    if root.parent.stat().st_mode & stat.S_IWOTH and root.lstat().st_uid != os.getuid():
        raise PermissionError("it belongs to another user")


def _age(folder: Path) -> float:
    """Return the seconds since the folder was last changed or touched."""
    return time.time() - folder.stat().st_mtime
