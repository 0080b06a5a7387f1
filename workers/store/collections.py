"""Kept collections in the broker. This is a stored format: change it only with a new version.

A collection is a hash with `format`, `name` as JSON, `size`, `bytes`, `direction` and `parts`. Each append is
a part, which never changes. `part:N` holds its random *mark*, and `mark` that of the last. A part is a saved
pack, compressed and cut into `pieces:MARK` pieces, each at `piece:MARK:N`. An append's key is a field too.
"""

import re
import secrets
import zlib
from typing import Any, NamedTuple, cast

from solvers.errors import InputError
from solvers.graphs.packed.pack import Pack
from solvers.graphs.packed.storage import from_bytes, to_bytes
from workers.store.encoding import dumps, loads
from workers.store.errors import Gone, KeyReused, NewerFormat
from workers.store.jobs import Fields, Policy, Store, idempotency

FORMAT = 1

_ALL = "anyged:collections"
# The broker has one thread, and short reads leave it free for others.
_PIECE_BYTES = 2**20
_FIELD_BYTES = 512  # what a part takes in the broker beside its pieces


class NoSuchCollection(Exception):
    """It never was, or has been deleted."""


class Damaged(Exception):
    """A stored part cannot be read."""


class PastLimit(Exception):
    """The arguments are a field of `CollectionLimits`, and the figure that the request would lead to."""


class CollectionLimits(NamedTuple):
    collections: int
    graphs: int  # of each, as is the next
    bytes: int


class Summary(NamedTuple):
    id: str
    name: str | None
    size: int


class Version(NamedTuple):
    """A collection as it stood after so many parts."""

    id: str
    parts: int
    mark: str


class Part(NamedTuple):
    """Graphs that are ready to be stored."""

    size: int
    direction: str
    unpacked_bytes: int
    compressed: bytes

    @classmethod
    def of(cls, pack: Pack) -> "Part":
        saved = to_bytes(pack)
        return cls(
            len(pack), "directed" if pack.directed else "undirected", len(saved), zlib.compress(saved, 1)
        )


def collection_key(collection_id: str) -> str:
    return f"anyged:collection:{collection_id}"


class CollectionStore:
    """Thread-safe. Every method raises `RedisError` while the broker is away."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def create(
        self,
        name: str | None,
        part: Part,
        policy: Policy,
        bounds: CollectionLimits,
        key: str | None,
        request: bytes,
    ) -> Summary:
        """The earlier collection, if the idempotency `key` was seen before."""
        named = {"id": secrets.token_hex(16), **idempotency("collection", key, request)}
        return self._admit("create_collection", {"name": dumps(name)}, part, policy, bounds, named)

    def append(
        self,
        collection_id: str,
        part: Part,
        policy: Policy,
        bounds: CollectionLimits,
        key: str | None,
        request: bytes,
    ) -> Summary:
        named = {"id": _checked(collection_id), **idempotency("append", key, request)}
        return self._admit("append_to_collection", {}, part, policy, bounds, named)

    def delete(self, collection_id: str) -> None:
        if self._store.run("delete_collection", id=_checked(collection_id)) != ["done"]:
            raise NoSuchCollection
        self._store.require_on_disk()

    def read(self, collection_id: str) -> tuple[Summary, Version]:
        """As it stands now."""
        names = "deleted", "format", "name", "size", "parts", "mark"
        deleted, stored_format, name, size, parts, mark = self._fields(_checked(collection_id), *names)
        if deleted or not stored_format:
            raise NoSuchCollection
        if int(stored_format) > FORMAT:
            raise NewerFormat(int(stored_format), FORMAT, "collection")
        version = Version(collection_id, int(parts), (mark or b"").decode())
        return Summary(collection_id, loads(name), int(size)), version

    def summaries(self) -> list[Summary]:
        """The oldest first."""
        ids = [each.decode() for each in cast(list[bytes], self._store.redis.zrange(_ALL, 0, -1))]
        found = zip(ids, self._of_each(ids, "name", "size"), strict=True)
        return [Summary(each, loads(name), int(size)) for each, (name, size) in found if name]

    def still_stored(self, ids: list[str]) -> set[str]:
        """Those that are kept, or that a batch pins."""
        if not ids or self._store.redis.exists(*map(collection_key, ids)) == len(ids):
            return set(ids)
        return {each for each, (found,) in zip(ids, self._of_each(ids, "format"), strict=True) if found}

    def mark(self, collection_id: str, part: int) -> str:
        return self._field(collection_id, part, f"part:{part}").decode(errors="replace")

    def part(self, collection_id: str, part: int) -> Pack:
        mark, inflater, saved = self.mark(collection_id, part), zlib.decompressobj(), bytearray()
        try:
            for piece in range(int(self._field(collection_id, part, f"pieces:{mark}"))):
                saved += inflater.decompress(self._field(collection_id, part, f"piece:{mark}:{piece}"))
            return from_bytes(saved, "")
        except InputError as error:
            raise _damaged(collection_id, part, error.reason.rpartition("damaged: ")[2]) from None
        except (zlib.error, ValueError):
            raise _damaged(collection_id, part, "it cannot be unpacked") from None

    def _admit(
        self,
        operation: str,
        fields: Fields,
        part: Part,
        policy: Policy,
        bounds: CollectionLimits,
        args: dict[str, Any],
    ) -> Summary:
        if part.size:
            mark, data = secrets.token_hex(7), part.compressed
            pieces = [data[start : start + _PIECE_BYTES] for start in range(0, len(data), _PIECE_BYTES)]
            fields = {**fields, f"pieces:{mark}": len(pieces)}
            fields |= {f"piece:{mark}:{at}": piece for at, piece in enumerate(pieces)}
            about = {"size": part.size, "bytes": part.unpacked_bytes, "direction": part.direction}
            args = args | {"part": about | {"mark": mark}}
        size = _FIELD_BYTES + sum(len(value) for value in fields.values() if isinstance(value, bytes))
        verdict, *words = self._store.admit(
            operation, fields, policy, format=FORMAT, most=bounds._asdict(), bytes=size, **args
        )
        if verdict == "missing":
            raise NoSuchCollection
        if verdict == "mismatch":
            raise KeyReused
        if verdict == "newer":
            raise NewerFormat(int(words[0]), FORMAT, "collection")
        if verdict == "direction":
            reason = f"graphs[0] is {part.direction} and the collection's graphs are not; they must agree"
            raise InputError("graphs[0].directed", reason)
        if verdict in CollectionLimits._fields:
            raise PastLimit(verdict, int(words[0]))
        return Summary(words[0], loads(words[1]), int(words[2]))

    def _fields(self, collection_id: str, *names: str) -> list[Any]:
        return cast(list[Any], self._store.redis.hmget(collection_key(collection_id), list(names)))

    def _field(self, collection_id: str, part: int, name: str) -> bytes:
        stored_format, value = self._fields(collection_id, "format", name)
        if not stored_format:
            raise Gone
        if value is None:
            raise _damaged(collection_id, part, "some of it is missing")
        return value

    def _of_each(self, ids: list[str], *names: str) -> list[list[Any]]:
        with self._store.redis.pipeline(transaction=False) as pipeline:
            for each in ids:
                pipeline.hmget(collection_key(each), list(names))
            return pipeline.execute()


def _checked(collection_id: str) -> str:
    """An id goes into the names of keys and folders."""
    if not re.fullmatch("[0-9a-f]{32}", collection_id):
        raise NoSuchCollection
    return collection_id


def _damaged(collection_id: str, part: int, how: str) -> Damaged:
    return Damaged(
        f"Part {part + 1} of the collection {collection_id} is damaged in the broker: {how}."
        " Delete the collection, and load it again."
    )
