"""Unpacks files that gzip, bzip2 or xz compressed. Each is known by its first bytes, whatever its name."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from typing import IO, Any

from solvers.graphs.formats.builder import Malformed, TooLarge
from solvers.graphs.formats.expansion import ExpansionBudget

SUFFIXES = (".gz", ".bz2", ".xz")
_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_READ_BYTES = 2**16  # a file is unpacked in pieces, so that a limit stops a huge one early
# An upload may unpack to this many times its size at no charge. Repetitive XML comes near it.
_FREE_RATIO = 30
_BYTES_PER_UNPACKED_BYTE = 100  # the memory that reading the densest text takes


def without_suffix(name: str) -> str:
    """Return a file's name without a final .gz, .bz2 or .xz."""
    stem, dot, suffix = name.rpartition(".")
    return stem if (dot + suffix).lower() in SUFFIXES else name


def decompressed(raw: bytes, max_bytes: int, is_upload: bool = False) -> bytes:
    """Return the bytes unpacked, or as they are if they are not compressed.

    Raise `TooLarge` past `max_bytes`. An upload that unpacks unusually far is also charged to the request.
    """
    opener = next((opener for mark, opener in _OPENERS.items() if re.match(mark, raw)), None)
    if opener is None:
        return raw
    unpacked, budget = bytearray(), ExpansionBudget(0)
    try:
        with opener(io.BytesIO(raw)) as stream:
            while piece := stream.read(_READ_BYTES):
                unpacked += piece
                if len(unpacked) > max_bytes:
                    raise TooLarge(f"unpacks to over {max_bytes:,} bytes")
                if is_upload and len(unpacked) > _FREE_RATIO * len(raw):
                    cause = f"unpacks to over {_FREE_RATIO} times its size"
                    budget.charge_bytes(_BYTES_PER_UNPACKED_BYTE * len(piece), cause)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise Malformed(f"cannot be read: the compressed data is damaged ({error})") from None
    return bytes(unpacked)
