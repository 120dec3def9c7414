"""Decoding of text files, in the one place that reads them."""

import codecs
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_bytes: int) -> str:
    """A file in UTF-8, or in the encoding that its byte-order mark names, with plain line ends."""
    with path.open("rb") as file:
        chunks: list[bytes] = []
        while chunk := file.read(1 << 20):
            chunks.append(chunk)
            if len(chunks) << 20 > most_bytes:
                raise ValueError(f"{path} is larger than the limit of {most_bytes >> 20:,} MiB")
    content = b"".join(chunks)
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"{path}, line {line}: this is not UTF-8 text; save it as UTF-8") from None
    if "\0" in text:
        raise ValueError(f"{path} is not plain text; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
