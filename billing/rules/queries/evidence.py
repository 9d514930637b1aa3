"""Which files a query takes. A file is judged by its content as well as its name."""

import codecs
import io
import re
import unicodedata
import zipfile
from collections.abc import Callable

from common.errors import Refusal

MB = 1024 * 1024
MAX_BYTES = 10 * MB
MAX_FILES = 20
"""From each side of one query, so that neither can use up the other's."""
NAME_LENGTH = 120

_OFFICE = "application/vnd.openxmlformats-officedocument"
_MARKUP = re.compile(r"\s*<(!doctype|html|head|body|script|svg|iframe|\?xml)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def _starts(signature: bytes) -> Callable[[bytes], bool]:
    return lambda content: content.startswith(signature)


def _is_text(content: bytes) -> bool:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return not (_CONTROL.search(text) or _MARKUP.match(text) or text.startswith("%PDF-"))


def _office(part: str) -> Callable[[bytes], bool]:
    def holds_part(content: bytes) -> bool:
        try:
            names = zipfile.ZipFile(io.BytesIO(content)).namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return False
        has_macros = any(name.lower().endswith("vbaproject.bin") for name in names)
        return content.startswith(b"PK") and part in names and not has_macros

    return holds_part


_JPEG = ("image/jpeg", "a JPEG picture", _starts(b"\xff\xd8\xff"))
TYPES: dict[str, tuple[str, str, Callable[[bytes], bool]]] = {
    "pdf": ("application/pdf", "a PDF", _starts(b"%PDF-")),
    "png": ("image/png", "a PNG picture", _starts(b"\x89PNG\r\n\x1a\n")),
    "jpg": _JPEG,
    "jpeg": _JPEG,
    "csv": ("text/csv", "plain text", _is_text),
    "txt": ("text/plain", "plain text", _is_text),
    "xlsx": (f"{_OFFICE}.spreadsheetml.sheet", "a workbook without macros", _office("xl/workbook.xml")),
    "docx": (f"{_OFFICE}.wordprocessingml.document", "a Word document without macros", _office("word/document.xml")),
}
"""By the name's ending: its media type, what it should hold, and the test of that."""
LIMITS = f"Up to {MAX_BYTES // MB} MB each: {', '.join(TYPES)}."


def plain_name(name: str) -> str:
    """The name without its folders, or the unseen characters that could break a header or disguise its ending."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name))[-1]
    stem, dot, ending = "".join(filter(str.isprintable, last)).strip().rpartition(".")
    return f"{stem[: max(0, NAME_LENGTH - len(ending) - 1)]}{dot}{ending}"[:NAME_LENGTH]


def media_type(name: str, content: bytes) -> str:
    """Of a file that may be attached."""
    _, dot, ending = name.lower().rpartition(".")
    if not dot or ending not in TYPES:
        raise Refusal(f"“{name}” is not of a type that can be attached. {LIMITS}", code="file_type", field="files")
    if not content:
        raise Refusal(f"“{name}” is empty.", code="file_empty", field="files")
    if len(content) > MAX_BYTES:
        raise Refusal(f"“{name}” is larger than {MAX_BYTES // MB} MB.", code="file_too_large", field="files")
    media, what, matches = TYPES[ending]
    if not matches(content):
        raise Refusal(f"“{name}” should be {what}, and its content is not.", code="file_type", field="files")
    return media
