"""The type, tables and page of Pawl's PDFs. All text goes through `text`, so none is read as markup."""

import io
import threading
import unicodedata
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Paragraph, Table

# PDF's built-in fonts lack Welsh and Polish letters. Lato has the Latin, Greek and Cyrillic alphabets.
for _face in ("Lato-Regular", "Lato-Bold"):
    pdfmetrics.registerFont(TTFont(_face, str(files("fontpkg_lato") / "files" / f"{_face}.ttf")))
_GLYPHS = pdfmetrics.getFont("Lato-Regular").face.charToGlyph
_FONT_IN_USE = threading.Lock()  # reportlab cuts each document's subset through one shared position in the font file.

MARGIN = 18 * mm
WIDTH = A4[0] - 2 * MARGIN
INK, MUTED, RULE, TINT = map(colors.HexColor, ("#111827", "#4b5563", "#d1d5db", "#f3f4f6"))

BODY = ParagraphStyle("body", fontName="Lato-Regular", fontSize=9, leading=12.5, textColor=INK)
BOLD = ParagraphStyle("bold", BODY, fontName="Lato-Bold")
NAME = ParagraphStyle("name", BOLD, fontSize=11, leading=15)
LABEL = ParagraphStyle("label", BODY, fontSize=8, leading=11, textColor=MUTED)
TITLE = ParagraphStyle("title", BOLD, fontSize=22, leading=28)
HEADING = ParagraphStyle("heading", NAME, spaceBefore=16, spaceAfter=4, keepWithNext=True)


def text(words: str, style: ParagraphStyle = BODY, *, right: bool = False) -> Paragraph:
    lines = (escape("".join(map(_printable, line))) for line in unicodedata.normalize("NFC", words).splitlines())
    return Paragraph("<br/>".join(lines), ParagraphStyle("right", style, alignment=TA_RIGHT) if right else style)


def _printable(character: str) -> str:
    """A letter that the font lacks is given by its code, rather than lost in an empty box."""
    if character.isspace():
        return " "
    if unicodedata.category(character) in ("Cc", "Cf"):
        return ""
    return character if ord(character) in _GLYPHS else f"[U+{ord(character):04X}]"


def side_by_side(cells: Sequence[Sequence[Flowable]], *, tinted: bool = False) -> Table:
    style: list[tuple[Any, ...]] = [("VALIGN", (0, 0), (-1, -1), "TOP")]
    if tinted:
        style += [("BACKGROUND", (0, 0), (-1, -1), TINT)]
        style += [(f"{side}PADDING", (0, 0), (-1, -1), 8) for side in ("TOP", "BOTTOM", "LEFT")]
    else:
        style += [("LEFTPADDING", (0, 0), (-1, -1), 0), ("RIGHTPADDING", (0, 0), (-2, -1), 18)]
    return Table([list(map(list, cells))], WIDTH / len(cells), style=style, splitInRow=1)


def table(
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    shares: Sequence[int],
    *,
    figures: int,
    totalled: bool = False,
) -> Table:
    """The last `figures` columns are ranged right, and the last row is the total if `totalled`."""
    styles = [LABEL, *[BODY] * (len(rows) - totalled), *[BOLD] * totalled]
    cells = [
        [text(cell, style, right=place >= len(headings) - figures) for place, cell in enumerate(row)]
        for row, style in zip([headings, *rows], styles, strict=True)
    ]
    rules = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("RIGHTPADDING", (-figures, 0), (-1, -1), 0),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
        ("LINEBELOW", (0, 0), (-1, 0), 0.8, INK),
    ]
    return Table(cells, [WIDTH * share / sum(shares) for share in shares], style=rules, repeatRows=1)


def typeset(story: list[Flowable], *, title: str, author: str, stamp: str = "") -> bytes:
    """The same story always gives the same bytes: no clock and no random id goes in."""
    target = io.BytesIO()
    frame = Frame(MARGIN, MARGIN, WIDTH, A4[1] - 2 * MARGIN, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPage=partial(_furnish, title, stamp))
    about = {"title": title, "author": author, "subject": title, "creator": "Pawl", "lang": "en-GB"}
    with _FONT_IN_USE:
        BaseDocTemplate(
            target, pagesize=A4, pageTemplates=[page], invariant=True, initialFontName=BODY.fontName, **about
        ).build(story)
    return target.getvalue()


def _furnish(title: str, stamp: str, canvas: Any, document: Any) -> None:
    canvas.saveState()
    canvas.setFont(LABEL.fontName, LABEL.fontSize)
    canvas.setFillColor(MUTED)
    canvas.drawString(MARGIN, 10 * mm, title)
    canvas.drawRightString(MARGIN + WIDTH, 10 * mm, f"Page {document.page}")
    if stamp:
        canvas.setFont(BOLD.fontName, 130)
        canvas.setFillColor(colors.HexColor("#fde2e2"))
        canvas.translate(A4[0] / 2, A4[1] / 2)
        canvas.rotate(40)
        canvas.drawCentredString(0, -40, stamp)
    canvas.restoreState()
