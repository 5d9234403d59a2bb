"""Reads text files in any common encoding or compression, and writes them as UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pbh_flyby.errors import UserError
from pbh_flyby.files.atomic import File, writing

LIMIT_MB = 200
# The function that opens each compressed format, by the bytes with which the format starts
_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}


def read_text(file: File, limit_mb: float = LIMIT_MB) -> str:
    return decode(read_bytes(file, limit_mb))


def read_bytes(file: File, limit_mb: float = LIMIT_MB) -> bytes:
    """Return a file's bytes, decompressed if need be.

    Raise UserError if the file exceeds `limit_mb` megabytes, before or after decompression.
    """
    try:
        check_size(file, Path(file).stat().st_size, limit_mb)
        return unpacked(Path(file).read_bytes(), file, limit_mb)
    except OSError as error:
        raise UserError(f"{file}: {error.strerror}") from error


def unpacked(raw: bytes, origin: object, limit_mb: float = LIMIT_MB) -> bytes:
    """Return the decompressed content of gzip, bzip2 or xz data, and any other bytes unchanged."""
    opener = next((each for start, each in _PACKED.items() if raw.startswith(start)), None)
    if opener is None:
        return raw
    try:
        with opener(io.BytesIO(raw)) as stream:
            content = bytes(stream.read(int(limit_mb * 1e6) + 1))
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise UserError(f"{origin}: is not a whole compressed file ({error})") from error
    check_size(f"{origin}, once unpacked", len(content), limit_mb)
    return content


def check_size(origin: object, size: int, limit_mb: float = LIMIT_MB) -> None:
    if size > limit_mb * 1e6:
        raise UserError(f"{origin}: larger than the limit of {limit_mb:g} MB")


def decode(raw: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 text, and convert every line ending to a line feed.

    A byte that cannot be decoded, as from a legacy code page, becomes the replacement character
    U+FFFD, so that nothing is guessed. That character does no harm in a comment, and a number, date
    or body's name that contains it is refused.
    """
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    text = raw.decode(encoding, errors="replace").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_text(file: File, text: str) -> None:
    with writing(file) as path:
        path.write_text(text, encoding="utf-8", newline="\n")
