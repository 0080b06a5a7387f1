"""The collections that a process has open. It maps them from folders that the machine's processes share."""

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
_OPEN_PACKS = 24
_TIDY_SECONDS = 2.0
# Only the age of another broker's mirror tells that its service is gone.
_ABANDONED_SECONDS = 31 * 24 * 3600
_IN_USE_SECONDS = 3600
_FOLDER_NAME = re.compile("([0-9a-f]{12})-([0-9a-f]{32})")


class NoRoom(Exception):
    """No folder of this machine takes a collection."""


class LocalCopies:
    """Thread-safe. A collection goes in the first of the `roots` that takes it."""

    def __init__(self, store: Store, roots: Sequence[Path]) -> None:
        self.on_close: set[Callable[[], None]] = set()  # for others to let go of their packs
        self.collections = CollectionStore(store)
        self._roots = roots
        place = store.redis.connection_pool.connection_kwargs
        address = repr([place.get("path"), place.get("host"), place.get("port", 6379), place.get("db", 0)])
        self._broker_name = hashlib.sha256(address.encode()).hexdigest()[:12]
        self._packs: OrderedDict[Version, Pack] = OrderedDict()  # the last used comes last
        self._copies: dict[str, dict[Path, LocalCopy]] = {}
        self._lock = threading.Lock()

    @property
    def open_packs(self) -> list[Pack]:
        with self._lock:
            return list(self._packs.values())

    def pack(self, version: Version) -> Pack:
        """At no cost if it is open, and else at that of the parts that this process has not seen."""
        with self._lock:
            if version in self._packs:
                self._packs.move_to_end(version)
                return self._packs[version]
            name = f"{self._broker_name}-{version.id}"
            local_copies = self._copies.get(version.id) or {
                root: LocalCopy(root / name) for root in self._roots
            }
            self._copies[version.id] = local_copies
        pack = self._open(version, local_copies)
        with self._lock:
            pack = self._packs.setdefault(version, pack)
            # The one before stays, for the batches that were accepted before an append.
            for other in [other for other in self._packs if other.id == version.id][:-2]:
                del self._packs[other]
            if len(self._packs) > _OPEN_PACKS:
                self._close(next(iter(self._packs)).id)
        return pack

    def tidy(self) -> None:
        """Closes and removes what the broker no longer has."""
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
            elif _age(folder) > _IN_USE_SECONDS:
                os.utime(folder)
        if closing := gone & opened:
            with self._lock:
                for collection_id in closing:
                    self._close(collection_id)
            for let_go in list(self.on_close):
                let_go()
            gc.collect()  # A removed file takes its room for as long as it is mapped.

    def keep_tidy(self) -> None:
        while True:
            time.sleep(_TIDY_SECONDS)
            with suppress(RedisError, OSError):
                self.tidy()

    def _open(self, version: Version, local_copies: dict[Path, LocalCopy]) -> Pack:
        def mark(part: int) -> int:
            digest = hashlib.sha256(self.collections.mark(version.id, part).encode()).digest()
            return int.from_bytes(digest[:7])

        faults = []
        for root in sorted(local_copies, key=lambda root: not local_copies[root].exists):
            try:
                root.mkdir(0o700, parents=True, exist_ok=True)
                _require_private(root)
                return local_copies[root].pack(
                    version.parts, partial(self.collections.part, version.id), mark
                )
            except OSError as error:
                faults.append(error.strerror or str(error))
                log.warning("collection=%s cannot be mirrored in %s: %s", version.id, root, faults[-1])
        raise NoRoom(
            f"A machine of the service cannot keep its copy of the collection {version.id}: {faults[0]}"
            " (ANYGED_MIRROR_DIR)."
        )

    def _close(self, collection_id: str) -> None:
        self._copies.pop(collection_id, None)
        for version in [version for version in self._packs if version.id == collection_id]:
            del self._packs[version]

    def _folders(self) -> list[tuple[Path, str, str]]:
        found = []
        for root in self._roots:
            with suppress(OSError):
                _require_private(root)
                names = filter(None, map(_FOLDER_NAME.fullmatch, os.listdir(root)))
                found += [(root / name[0], name[1], name[2]) for name in names]
        return found


_starting = threading.Lock()


def local_copies_of(redis_url: str, folder: Path) -> LocalCopies:
    """This process's own, which a thread keeps tidy."""
    with _starting:
        return _started(redis_url, folder)


@cache
def _started(redis_url: str, folder: Path) -> LocalCopies:
    spares = ["/dev/shm"] if os.path.isdir("/dev/shm") else []
    with suppress(OSError):
        spares.insert(0, tempfile.gettempdir())
    roots = [
        Path(os.path.expanduser(folder)),
        *(Path(spare, f"anyged-collections-{os.getuid()}") for spare in spares),
    ]
    local_copies = LocalCopies(Store(connect(redis_url)), roots)
    threading.Thread(target=local_copies.keep_tidy, name="mirrors", daemon=True).start()
    return local_copies


def _require_private(root: Path) -> None:
    """Where all users may make folders, another may have made this one."""
    if root.parent.stat().st_mode & stat.S_IWOTH and root.lstat().st_uid != os.getuid():
        raise PermissionError("it belongs to another user")


def _age(folder: Path) -> float:
    return time.time() - folder.stat().st_mtime
