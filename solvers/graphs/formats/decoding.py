"""Turns the bytes of a file, in whichever encoding it was saved, into normalised text."""

import codecs
import re
import unicodedata

from solvers.graphs.formats.builder import Malformed
from solvers.graphs.packed.signature import MAGIC

# UTF-32 first: its little-endian mark starts like UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape"}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
# What other code pages look like when read as Western: whole words of accents, or signs inside a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|\ufffd|[a-zA-Z][\u201a\u201e\u0192\u2020\u2021\u02c6\u2030\xa1-\xa8\xb9\xb3\xbf][a-zA-Z]"
    r"|[a-z][\u0152\u0160\u0178\u017d]|[\xc2-\xc5][\xa0-\xbf]"
)
_DOT_CHARSET = re.compile(rb"""\bcharset\s*=\s*"?(latin-?1|l1|iso[-_]?8859-?1|big-?5)\b""", re.IGNORECASE)
_DOT_CHARSET_BYTES = 10_000  # a graph sets its charset near the top, so the rest is not searched
_UTF16_SAMPLE_BYTES = 200  # enough to see whether every other byte is zero
_FENCE_CHARACTERS = 1000  # the blank space that may come before a Markdown fence
# A run that may be of combining marks, and is long enough to be slow to normalise.
_COMBINING_RUN = re.compile(r"[^\x00-\u02ff]{200}")
# Files that people take for text, or for a format that is read.
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old Office file: save it as .xlsx or CSV",
    b"PK\x03\x04": "binary data, a zip file or an Office file: name it .zip or .xlsx, or save it as CSV",
    b"\x1f\x8b\x08": "binary data, packed by gzip: unpack it",
    b"\x28\xb5\x2f\xfd": "binary data, packed by Zstandard: unpack it",
    b"7z\xbc\xaf": "binary data, packed by 7-Zip: unpack it",
    b"\x93NUMPY": "a NumPy array: load it and pass it to the library, or write it with numpy.savetxt",
    b"MATLAB 5.0": "a MATLAB file: write the matrix as CSV or Matrix Market",
    b"PAR1\x15": "a Parquet file: save it as CSV",
    MAGIC: "a saved collection, which is read only from a plain file that is named by its own path",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    **{bytes([0x80, protocol]): "a pickle, which is never loaded" for protocol in range(2, 6)},
}
_FENCED = re.compile(r"\A(\s*)```\w*(\n.*\n)```\s*\Z", re.DOTALL)


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Decode the bytes, or raise `Malformed` if they are binary data or not in the encoding.

    The encoding is that of the byte-order mark, else `encoding`, else UTF-16 if the zero bytes show it, else
    what the file declares, else UTF-8, else Windows-1252.
    """
    for mark, what in _BINARY.items():
        if raw.startswith(mark):
            raise Malformed(f"this is {what}")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(raw) or _declared(raw)
    try:
        if chosen and codecs.lookup(chosen).name in _NOT_CHARACTER_SETS:
            raise LookupError(chosen)
        return raw.decode(chosen or "utf-8")
    except LookupError:
        raise Malformed(f"unknown encoding {chosen!r}") from None
    except UnicodeDecodeError as error:
        if chosen:
            line = raw[: error.start].decode(chosen, "replace").count("\n") + 1
            raise Malformed(f"the text is not valid {chosen}", line) from None
    if charset := _DOT_CHARSET.search(raw, 0, _DOT_CHARSET_BYTES):
        return decode(raw, "big5" if charset[1].lower().startswith(b"b") else "latin-1")
    return _decode_western(raw)


def clean(text: str) -> str:
    """Return the text with Unix line ends and composed accents (NFC).

    A byte-order mark, and a Markdown fence around the whole text, are removed.
    """
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    is_plain = text.isascii() and "\x00" not in text
    if not is_plain and (control := re.search(r"[\x00\ud800-\udfff]", text)):
        line = text.count("\n", 0, control.start()) + 1
        raise Malformed(f"{control[0]!a} is not text: this is binary data, or it was wrongly decoded", line)
    if text[:_FENCE_CHARACTERS].lstrip().startswith("```"):
        text = _FENCED.sub(r"\1\2", text)
    if is_plain or not _COMBINING_RUN.search(text):
        return unicodedata.normalize("NFC", text)
    # Normalising is quadratic in a run of combining marks, so it goes piece by piece.
    return re.sub(r"[^\n]?[^\x00-\x7f]{1,200}", _composed, text)


def _composed(match: re.Match[str]) -> str:
    return unicodedata.normalize("NFC", match[0])


def _unmarked_utf16(raw: bytes) -> str | None:
    """Return the byte order of UTF-16 that has no byte-order mark, or None if this is not UTF-16."""
    head = raw[:_UTF16_SAMPLE_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    # ASCII in UTF-16 has a zero in half of its bytes, all even or all odd. Half of that excess is asked for.
    if abs(even - odd) <= len(head) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _declared(raw: bytes) -> str | None:
    """Return the encoding that an XML declaration names, unless it is a Unicode one.

    Editors leave that in place when they save in another encoding, so it proves nothing.
    """
    match = _DECLARATION.match(raw)
    if match is None or match[1].lower().startswith(b"utf"):
        return None
    return match[1].decode()


def _decode_western(raw: bytes) -> str:
    """Decode the bytes as Windows-1252, or raise `Malformed` if the result looks like another code page."""
    text = raw.decode("cp1252", "replace")
    if odd := _NOT_WESTERN.search(text):
        raise Malformed(
            f"the encoding is neither UTF-8 nor Windows-1252, which would give {odd[0]!r}: "
            "save the file as UTF-8, or name its encoding",
            text.count("\n", 0, odd.start()) + 1,
        )
    return text
