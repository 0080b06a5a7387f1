"""Stores kept collections in the broker. This is a stored format: change it only with a new version.

A collection is a hash with `format`, `name` (as JSON), `size`, `bytes`, `direction` and `parts`. Each append
adds a part, which never changes. A part has a random id, which tells it from one that took its place after a
failover: `part:N` holds the id of part N, and `mark` that of the last. A part is a saved pack, compressed and
cut into `pieces:ID` pieces, each at `piece:ID:N`. An append's idempotency key is a field too.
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
from workers.store.job_types import Fields, Policy
from workers.store.jobs import Store, idempotency_args
from workers.store.keys import COLLECTIONS, collection_key

FORMAT = 1

# The broker has one thread, and short reads leave it free for others.
_PIECE_BYTES = 2**20
# What a part takes in the broker beside its pieces.
_PART_OVERHEAD_BYTES = 512


class NoSuchCollection(Exception):
    """The collection never existed, or has been deleted."""


class Damaged(Exception):
    """A stored part cannot be read."""


class PastLimit(Exception):
    """A request would exceed a limit. The arguments are its field in `CollectionLimits`, and the figure."""


class CollectionLimits(NamedTuple):
    """Limits the number of collections, and the graphs and the unpacked bytes of each."""

    collections: int
    graphs: int
    bytes: int


class Summary(NamedTuple):
    """Holds what a client may see of a collection."""

    id: str
    name: str | None
    size: int


class Version(NamedTuple):
    """Identifies a collection as it stood after so many parts."""

    id: str
    parts: int
    last_part_id: str


class CollectionPart(NamedTuple):
    """Holds the graphs of one append, ready to be stored."""

    size: int
    direction: str
    unpacked_bytes: int
    compressed: bytes

    @classmethod
    def of(cls, pack: Pack) -> "CollectionPart":
        saved = to_bytes(pack)
        direction = "directed" if pack.directed else "undirected"
        return cls(len(pack), direction, len(saved), zlib.compress(saved, zlib.Z_BEST_SPEED))


class CollectionStore:
    """Reads and changes collections. It is thread-safe, and raises `RedisError` while the broker is away."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def create(
        self,
        name: str | None,
        part: CollectionPart,
        policy: Policy,
        limits: CollectionLimits,
        key: str | None,
        request: bytes,
    ) -> Summary:
        """Store a new collection, or return the earlier one if the idempotency `key` was seen before."""
        args = {"id": secrets.token_hex(16), **idempotency_args("collection", key, request)}
        return self._admit("create_collection", {"name": dumps(name)}, part, policy, limits, args)

    def append(
        self,
        collection_id: str,
        part: CollectionPart,
        policy: Policy,
        limits: CollectionLimits,
        key: str | None,
        request: bytes,
    ) -> Summary:
        """Add a part to a collection, unless the idempotency `key` was seen before."""
        args = {"id": _checked_id(collection_id), **idempotency_args("append", key, request)}
        return self._admit("append_to_collection", {}, part, policy, limits, args)

    def delete(self, collection_id: str) -> None:
        """Delete a collection. Its graphs stay in the broker for as long as a batch pins them."""
        if self._store.run("delete_collection", id=_checked_id(collection_id)) != ["done"]:
            raise NoSuchCollection
        self._store.require_on_disk()

    def read(self, collection_id: str) -> tuple[Summary, Version]:
        """Return the collection's summary and its current version."""
        deleted, stored_format, name, size, parts, last_part_id = self._fields(
            _checked_id(collection_id), "deleted", "format", "name", "size", "parts", "mark"
        )
        if deleted or not stored_format:
            raise NoSuchCollection
        if int(stored_format) > FORMAT:
            raise NewerFormat(int(stored_format), FORMAT, "collection")
        version = Version(collection_id, int(parts), (last_part_id or b"").decode())
        return Summary(collection_id, loads(name), int(size)), version

    def summaries(self) -> list[Summary]:
        """Return all collections that have not been deleted, the oldest first."""
        ids = [each.decode() for each in cast(list[bytes], self._store.redis.zrange(COLLECTIONS, 0, -1))]
        found = zip(ids, self._fields_of_each(ids, "name", "size"), strict=True)
        return [Summary(each, loads(name), int(size)) for each, (name, size) in found if name]

    def still_stored(self, ids: list[str]) -> set[str]:
        """Return those of the collections that are kept, or that a batch pins."""
        if not ids or self._store.redis.exists(*map(collection_key, ids)) == len(ids):
            return set(ids)
        found = zip(ids, self._fields_of_each(ids, "format"), strict=True)
        return {each for each, (stored_format,) in found if stored_format}

    def part_id(self, collection_id: str, part: int) -> str:
        """Return the random id of the part with this number."""
        return self._part_field(collection_id, part, f"part:{part}").decode(errors="replace")

    def part(self, collection_id: str, part: int) -> Pack:
        """Fetch and unpack the part with this number."""
        part_id = self.part_id(collection_id, part)
        decompressor = zlib.decompressobj()
        saved = bytearray()
        try:
            for number in range(int(self._part_field(collection_id, part, f"pieces:{part_id}"))):
                piece = self._part_field(collection_id, part, f"piece:{part_id}:{number}")
                saved += decompressor.decompress(piece)
            return from_bytes(saved, "")
        except InputError as error:
            raise _damaged(collection_id, part, error.reason.rpartition("damaged: ")[2]) from None
        except (zlib.error, ValueError):
            raise _damaged(collection_id, part, "it cannot be unpacked") from None

    def _admit(
        self,
        operation: str,
        fields: Fields,
        part: CollectionPart,
        policy: Policy,
        limits: CollectionLimits,
        args: dict[str, Any],
    ) -> Summary:
        """Run an operation that stores a part, and raise the error that a refusal stands for."""
        if part.size:
            part_id = secrets.token_hex(7)
            fields = {**fields, **_piece_fields(part_id, part.compressed)}
            about = {
                "id": part_id,
                "size": part.size,
                "bytes": part.unpacked_bytes,
                "direction": part.direction,
            }
            args = {**args, "part": about}
        size = _PART_OVERHEAD_BYTES + sum(len(value) for value in fields.values() if isinstance(value, bytes))
        verdict, *words = self._store.admit(
            operation, fields, policy, format=FORMAT, limits=limits._asdict(), bytes=size, **args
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
        collection_id, name, graphs = words
        return Summary(collection_id, loads(name), int(graphs))

    def _fields(self, collection_id: str, *names: str) -> list[Any]:
        return cast(list[Any], self._store.redis.hmget(collection_key(collection_id), list(names)))

    def _part_field(self, collection_id: str, part: int, name: str) -> bytes:
        """Return a part's field. Raise `Gone` if the collection is missing, `Damaged` if the field is."""
        stored_format, value = self._fields(collection_id, "format", name)
        if not stored_format:
            raise Gone
        if value is None:
            raise _damaged(collection_id, part, "some of it is missing")
        return value

    def _fields_of_each(self, ids: list[str], *names: str) -> list[list[Any]]:
        with self._store.redis.pipeline(transaction=False) as pipeline:
            for each in ids:
                pipeline.hmget(collection_key(each), list(names))
            return pipeline.execute()


def _piece_fields(part_id: str, data: bytes) -> Fields:
    """Cut a compressed part into the fields that store it."""
    starts = range(0, len(data), _PIECE_BYTES)
    fields: dict[str, bytes | int] = {f"pieces:{part_id}": len(starts)}
    for number, start in enumerate(starts):
        fields[f"piece:{part_id}:{number}"] = data[start : start + _PIECE_BYTES]
    return fields


def _checked_id(collection_id: str) -> str:
    """Return the id if it is well formed. It goes into the names of keys and folders."""
    if not re.fullmatch("[0-9a-f]{32}", collection_id):
        raise NoSuchCollection
    return collection_id


def _damaged(collection_id: str, part: int, how: str) -> Damaged:
    return Damaged(
        f"Part {part + 1} of the collection {collection_id} is damaged in the broker: {how}."
        " Delete the collection, and load it again."
    )
