"""A pack as bytes. This is a stored format: change it only with a new version.

After the magic, the version and a checksum of all that follows, come the lengths of the columns, and then the
columns in order, each padded to a multiple of eight bytes. All numbers are little-endian.
"""

import mmap
import os
import secrets
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.errors import InputError
from solvers.graphs.packed.listing import Unstorable
from solvers.graphs.packed.pack import Arrays, Listings, Pack, new_listings
from solvers.graphs.packed.signature import MAGIC

FORMAT = 1
# Those of `Arrays`, then the text and the starts of each of `Listings`.
COLUMN_TYPES = [np.dtype(code) for code in ["<i8"] * 2 + ["<i4"] * 4 + ["u1", "<i8"] * len(Listings._fields)]

Columns = Sequence[NDArray[Any]]

_HEAD = struct.Struct("<8sII")
_LENGTHS = struct.Struct(f"<{len(COLUMN_TYPES)}q")


def to_bytes(pack: Pack) -> bytes:
    return b"".join(_byte_pieces(pack))


def from_bytes(data: bytes | bytearray | mmap.mmap, name: str) -> Pack:
    """The pack lies in `data`, or in a copy if that cannot be written to. `name` is for errors."""
    if data[: len(MAGIC)] != MAGIC:
        raise InputError(name, "is not a collection that anyged saved")
    if len(data) < _HEAD.size + _LENGTHS.size:
        raise _damaged(name, "it is cut short")
    _, version, checksum = _HEAD.unpack_from(data)
    if version > FORMAT:
        raise InputError(
            name, f"is stored in format {version}, and this version reads up to {FORMAT}: upgrade"
        )
    lengths = _LENGTHS.unpack_from(data, _HEAD.size)
    sizes = [_padded(length * type.itemsize) for length, type in zip(lengths, COLUMN_TYPES, strict=True)]
    offset = _HEAD.size + _LENGTHS.size
    if min(lengths) < 0 or len(data) != offset + sum(sizes):
        raise _damaged(name, f"it has {len(data):,} bytes, and should have {offset + sum(sizes):,}")
    if version < 1 or zlib.crc32(memoryview(data)[_HEAD.size :]) != checksum:
        raise _damaged(name, "its checksum does not match")
    buffer, columns = bytearray(data) if isinstance(data, bytes) else data, []
    for length, type, size in zip(lengths, COLUMN_TYPES, sizes, strict=True):
        columns.append(np.frombuffer(buffer, type, length, offset))
        offset += size
    if not _is_consistent(columns):
        raise _damaged(name, "its parts do not fit together")
    return from_columns(columns, new_listings())


def from_columns(columns: Columns, listings: Listings) -> Pack:
    """`listings` are new, or those of an earlier pack of the same collection."""
    count = len(Arrays._fields)
    for listing, text, starts in zip(listings, columns[count::2], columns[count + 1 :: 2], strict=True):
        listing.read_from(text, starts)
    lengths = tuple(len(starts) - 1 for starts in columns[count + 1 :: 2])
    return Pack(Arrays(*columns[:count]), listings, lengths)


def save(pack: Pack, path: Path) -> None:
    """The file is replaced whole or not at all, so whoever has it open goes on with the old one."""
    pieces = _byte_pieces(pack)
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load(path: Path) -> Pack:
    return from_bytes(mapped(path), str(path))


def mapped(path: Path) -> mmap.mmap | bytearray:
    """Kernels take only arrays that could be written to. As none is, all processes share the pages."""
    with path.open("rb") as file:
        if not os.fstat(file.fileno()).st_size:
            return bytearray(file.read())
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)


def _byte_pieces(pack: Pack) -> list[Any]:
    columns: list[NDArray[Any]] = list(pack.arrays)
    for at, (listing, length) in enumerate(zip(pack.listings, pack.lengths, strict=True)):
        try:
            columns += listing.encoded(0, length)
        except Unstorable as fault:
            reason = f"holds {fault.args[1]}, and only what JSON can hold is stored"
            raise InputError(f"graphs[{_first_holder(pack, at, fault.args[0])}]", reason) from None
    pieces: list[Any] = [_LENGTHS.pack(*map(len, columns))]
    for column, type in zip(columns, COLUMN_TYPES, strict=True):
        stored = np.ascontiguousarray(column, type)
        pieces += stored.data, bytes(_padded(stored.nbytes) - stored.nbytes)
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [_HEAD.pack(MAGIC, FORMAT, checksum), *pieces]


def _first_holder(pack: Pack, listing: int, index: int) -> int:
    node_start, edge_start, style, node_sort, edge_sort, _ = pack.arrays
    if listing < 2:
        start, sorts = ((node_start, node_sort), (edge_start, edge_sort))[listing]
        return int(start.searchsorted((sorts == index).argmax(), "right")) - 1
    return int((style == index).argmax()) if listing == 2 else index


def _padded(size: int) -> int:
    return size + -size % 8


def _damaged(name: str, how: str) -> InputError:
    return InputError(name, f"the collection is damaged: {how}")


def _is_consistent(columns: Columns) -> bool:
    """Kernels check no index, so a file with a right checksum must not lead them astray either."""
    node_start, edge_start, style, node_sort, edge_sort, ends, *texts = columns
    spans = [(node_start, node_sort), (edge_start, edge_sort), *zip(texts[1::2], texts[::2], strict=True)]
    if not all(
        len(s) and s[0] == 0 and s[-1] == len(items) and (s[1:] >= s[:-1]).all() for s, items in spans
    ):
        return False
    node_attribute_sets, edge_attribute_sets, styles, names, details = (
        len(starts) - 1 for starts in texts[1::2]
    )
    if {len(node_start) - 1, len(edge_start) - 1, names, details} != {len(style)}:
        return False
    for numbers, count in (
        (node_sort, node_attribute_sets),
        (edge_sort, edge_attribute_sets),
        (style, styles),
    ):
        if len(numbers) and numbers.view(np.uint32).max() >= count:
            return False
    if len(ends) != 2 * len(edge_sort):
        return False
    linked = np.flatnonzero(np.diff(edge_start))
    highest = np.maximum.reduceat(ends.view(np.uint32), 2 * edge_start[linked])
    return bool((highest < np.diff(node_start)[linked]).all())
