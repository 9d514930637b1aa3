"""Which encoding a text file is in. Statistical detectors turn £ into Ł in short files, so the order is fixed."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from common.intake.faults import refusal

NOT_TEXT = "the file is not a table, or is damaged; save it as CSV UTF-8 or as an Excel workbook"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Accented letters, £ and curly quotes in UTF-8. No Windows-1252 text holds these pairs.
_SURELY_UTF8 = re.compile(rb"\xc2[\xa0-\xbf]|\xc3[\xa0-\xbf]|\xe2\x80[\x90-\xa6]")

_RUN_OF_ACCENTS = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")


def encoding_of(path: Path, start: bytes) -> str:
    """By byte-order mark, then by UTF-16's zero bytes, then UTF-8 if it is valid, and then Windows-1252."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) * 0.4 > 4 * start[1 - offset :: 2].count(0):
            return encoding
    if len(_BINARY.findall(start)) > max(4, len(start) // 20):
        raise refusal(NOT_TEXT)
    try:
        for _ in codecs.iterdecode(_blocks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        if any(_SURELY_UTF8.search(block) for block in _blocks(path)):
            raise refusal("the file mixes UTF-8 with another encoding; save all of it as CSV UTF-8") from None
        return "cp1252"
    return "utf-8"


def doubts(path: Path, encoding: str) -> list[str]:
    """Western text never has four accented letters together, but other alphabets do when read as Windows-1252."""
    if encoding == "cp1252" and any(_RUN_OF_ACCENTS.search(block) for block in _blocks(path)):
        return ["The file was read as Windows-1252, and some text looks wrong. If it is, save the file as CSV UTF-8."]
    return []


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            yield block
