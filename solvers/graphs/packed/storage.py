"""Writes a pack as bytes, and reads it back. This is a stored format: change it only with a new version.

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
from solvers.graphs.packed.listing import Listing, Unstorable
from solvers.graphs.packed.pack import Arrays, ListingLengths, Listings, Pack, new_listings
from solvers.graphs.packed.signature import MAGIC

FORMAT = 1
# The columns are the fields of `Arrays`, and then the text and the starts of each of `Listings`.
COLUMN_TYPES = [np.dtype(code) for code in ["<i8"] * 2 + ["<i4"] * 4 + ["u1", "<i8"] * len(Listings._fields)]

Columns = Sequence[NDArray[Any]]

_HEAD = struct.Struct("<8sII")  # the magic, the version and the checksum
_LENGTHS = struct.Struct(f"<{len(COLUMN_TYPES)}q")


def to_bytes(pack: Pack) -> bytes:
    """Return the pack in the stored format. Raise `InputError` if it holds a value that JSON cannot."""
    return b"".join(_byte_pieces(pack))


def from_bytes(data: bytes | bytearray | mmap.mmap, name: str) -> Pack:
    """Check a stored pack and return it, or raise an `InputError` for the field `name`.

    Its arrays are views of `data`, or of a copy if `data` is read-only.
    """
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
    """Return the pack of these columns.

    `listings` are new, or from an earlier pack of the same collection.
    """
    count = len(Arrays._fields)
    for listing, text, starts in zip(listings, columns[count::2], columns[count + 1 :: 2], strict=True):
        listing.read_from(text, starts)
    lengths = ListingLengths(*(len(starts) - 1 for starts in columns[count + 1 :: 2]))
    return Pack(Arrays(*columns[:count]), listings, lengths)


def save(pack: Pack, path: Path) -> None:
    """Write the pack to a file. The file is replaced atomically, so whoever has it open keeps the old one."""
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
    """Map a saved collection into memory, check it, and return its pack."""
    return from_bytes(mapped(path), str(path))


def mapped(path: Path) -> mmap.mmap | bytearray:
    """Map the file into memory, copy-on-write.

    Kernels take only writable arrays. Since none is ever written to, all processes share the pages.
    """
    with path.open("rb") as file:
        if not os.fstat(file.fileno()).st_size:
            return bytearray(file.read())
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)


def _byte_pieces(pack: Pack) -> list[Any]:
    """Return the buffers that make up the stored pack, in order."""
    columns: list[NDArray[Any]] = list(pack.arrays)
    for listing, length in zip(pack.listings, pack.lengths, strict=True):
        try:
            columns += listing.encoded(0, length)
        except Unstorable as fault:
            reason = f"holds {fault.what}, and only what JSON can hold is stored"
            raise InputError(f"graphs[{_first_holder(pack, listing, fault.index)}]", reason) from None
    pieces: list[Any] = [_LENGTHS.pack(*map(len, columns))]
    for column, type in zip(columns, COLUMN_TYPES, strict=True):
        stored = np.ascontiguousarray(column, type)
        pieces += stored.data, bytes(_padded(stored.nbytes) - stored.nbytes)
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return [_HEAD.pack(MAGIC, FORMAT, checksum), *pieces]


def _first_holder(pack: Pack, listing: Listing, index: int) -> int:
    """Return the first graph that uses the value at `index` in one of the pack's listings."""
    arrays, listings = pack.arrays, pack.listings
    if listing is listings.node_attribute_sets:
        return _graph_of(arrays.node_start, int((arrays.node_attribute_set == index).argmax()))
    if listing is listings.edge_attribute_sets:
        return _graph_of(arrays.edge_start, int((arrays.edge_attribute_set == index).argmax()))
    if listing is listings.styles:
        return int((arrays.style == index).argmax())
    return index


def _graph_of(starts: NDArray[np.int64], element: int) -> int:
    """Return the graph to which the node or edge at this position belongs."""
    return int(starts.searchsorted(element, "right")) - 1


def _padded(size: int) -> int:
    return size + -size % 8


def _damaged(name: str, how: str) -> InputError:
    return InputError(name, f"the collection is damaged: {how}")


def _are_starts(starts: NDArray[Any], total: int) -> bool:
    """Return whether the offsets run from 0 to `total` without decreasing."""
    return bool(len(starts) and starts[0] == 0 and starts[-1] == total and (starts[1:] >= starts[:-1]).all())


def _is_consistent(columns: Columns) -> bool:
    """Return whether all offsets and numbers in the columns are within bounds.

    Kernels check no index, so a right checksum is not enough.
    """
    node_start, edge_start, style, node_attribute_set, edge_attribute_set, ends, *texts = columns
    spans = [
        (node_start, node_attribute_set),
        (edge_start, edge_attribute_set),
        *zip(texts[1::2], texts[::2], strict=True),
    ]
    if not all(_are_starts(starts, len(items)) for starts, items in spans):
        return False
    node_attribute_sets, edge_attribute_sets, styles, names, details = (
        len(starts) - 1 for starts in texts[1::2]
    )
    if {len(node_start) - 1, len(edge_start) - 1, names, details} != {len(style)}:
        return False
    # Viewed as unsigned, a negative number is too large, so one comparison checks both bounds.
    for numbers, count in (
        (node_attribute_set, node_attribute_sets),
        (edge_attribute_set, edge_attribute_sets),
        (style, styles),
    ):
        if len(numbers) and numbers.view(np.uint32).max() >= count:
            return False
    if len(ends) != 2 * len(edge_attribute_set):
        return False
    with_edges = np.flatnonzero(np.diff(edge_start))
    highest = np.maximum.reduceat(ends.view(np.uint32), 2 * edge_start[with_edges])
    return bool((highest < np.diff(node_start)[with_edges]).all())
