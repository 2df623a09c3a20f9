"""The one place where a file's bytes become text."""

from __future__ import annotations

import codecs
import gzip
import zlib

from certhier.errors import InputError
from certhier.model.syntax import limits
from certhier.model.syntax.literals import line_at

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CHUNK = 1 << 22
_SAMPLE = 400  # bytes, from which the encoding is told


def read_text(path: str, if_binary: str = "") -> str:
    """The text of a file, which may be compressed with gzip."""
    data = bytearray()
    try:
        with (gzip.open if path.lower().endswith(".gz") else open)(path, "rb") as file:
            while len(data) <= limits.FILE_BYTES and (chunk := file.read(_CHUNK)):
                data += chunk
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {cause}", path) from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"the file is above the limit of {limits.FILE_BYTES // 10**6} MB", path)
    # A legacy code page cannot be told from another. Its characters become U+FFFD, which is
    # harmless in a comment, and which every reader refuses anywhere else.
    text = data.decode(_encoding(bytes(data[:_SAMPLE])), errors="replace")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(if_binary or "this is not a text file: it holds a zero byte", path, line)
    return text


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each ASCII character.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
