"""The bytes of a file or of standard input, and their decoding."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import IO, Any

from bnprel import checks
from bnprel.io.options import spelt

STANDARD_INPUT = Path("-")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
_SAMPLE_BYTES = 1 << 16
_CONTROLS = re.compile(r"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def name_of(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def files_behind(path: Path) -> list[Path]:
    """What must not be overwritten; standard input may be redirected from a file."""
    if path != STANDARD_INPUT:
        return [path]
    return [device for device in [Path("/dev/stdin")] if device.exists()]


def read_bytes(path: Path, most_bytes: int) -> bytes:
    if path == STANDARD_INPUT:
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        return read_stream(name_of(path), getattr(sys.stdin, "buffer", sys.stdin), most_bytes)
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > most_bytes:
            raise _too_large(str(path), most_bytes)
        # A pipe has no size. An ordinary file is read in one piece, which saves a copy.
        return (
            file.read(size) if size and path.is_file() else read_stream(str(path), file, most_bytes)
        )


def read_stream(source: str, file: IO[Any], most_bytes: int) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(1 << 22):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        size += len(chunks[-1])
        if size > most_bytes:
            raise _too_large(source, most_bytes)
    return b"".join(chunks)


def _too_large(source: str, most_bytes: int) -> ValueError:
    return ValueError(f"{source} is larger than the limit of {most_bytes >> 20:,} MiB")


def decode(source: str, content: bytes, encoding: object = None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be guessed. A guess affects only names."""
    if encoding is not None and not isinstance(encoding, str):
        raise checks.wrong_type("encoding", "a name such as 'cp1250'", encoding)
    known, guess = _marked(content) or encoding, None
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"encoding is {encoding!r}, which is not a known code page") from None
    except UnicodeDecodeError as error:
        if known:
            line = content[: error.start].decode(known, "replace").count("\n") + 1
            raise ValueError(f"{source}, line {line}: this is not {known} text") from None
        text, guess = _legacy(source, content, error.start)
    sample = text[:_SAMPLE_BYTES]
    if 50 * len(_CONTROLS.findall(sample)) > len(sample):
        raise ValueError(f"{source} is not a text file or a workbook")
    return text.removeprefix("\ufeff"), guess


def _marked(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # Without its mark, UTF-16 shows as a zero in every other byte.
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        highs, lows = content[high:400:2], content[low:400:2]
        if 2 * highs.count(0) > len(highs) and 10 * lows.count(0) < len(lows):
            return name
    return None


def _legacy(source: str, content: bytes, first_bad: int) -> tuple[str, str]:
    start = content.rfind(b"\n", max(0, first_bad - _SAMPLE_BYTES // 2), first_bad) + 1
    sample = content[max(start, first_bad - _SAMPLE_BYTES // 2) :][:_SAMPLE_BYTES]
    around = content[:_SAMPLE_BYTES] + sample
    strays = around.decode("utf-8", "replace").count("\ufffd")
    if len(_UTF8_LETTER.findall(around)) >= strays:
        # UTF-8 with a few letters pasted in from a Western code page.
        western = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return content.decode("utf-8", "surrogateescape").translate(western), "UTF-8 and cp1252"
    # Accents stand among plain letters; other scripts come in runs.
    pages = ["cp1252", "cp1250", "cp850"]
    if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        from charset_normalizer import from_bytes

        whole_lines = sample.rpartition(b"\n")[0] if len(sample) == _SAMPLE_BYTES else sample
        matches = from_bytes(whole_lines, cp_isolation=[*_CODE_PAGES, *pages])
        pages = [match.encoding for match in matches] + pages
    for page in pages:
        try:
            return content.decode(page), page
        except UnicodeDecodeError:
            continue
    raise ValueError(f"{source} is in an unknown code page; name it with {spelt('encoding')}")
