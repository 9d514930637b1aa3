"""Numbers as people write them. One that could be read two ways is refused."""

import re
from decimal import Decimal

import polars as pl

from common.intake.faults import BadCell
from common.intake.values.dialect import Dialect

NOT_A_NUMBER = "not a number; write digits only, such as 1500, or leave an optional cell blank"
TWO_WAYS = "could be read two ways, as thousands or as decimals; write it with no thousands separator, as 1500 or 1.5"
DIGITS_LOST = "Excel has shortened this number and lost digits; format the column as Number and enter it again"
STRAY_COMMA = "the comma does not separate thousands; write decimals with a point, such as 1.5"
DASH = "a dash could mean nought or no figure; write 0, or format the column as Number and not as Accounting"

_LONGEST = 60
_PLAIN = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_SCIENTIFIC = re.compile(r"[0-9]+([.,][0-9]+)?[eE][+-]?[0-9]{1,2}")
_ONE_MARK = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]+))?")
_DECIMAL_COMMA = re.compile(r"[0-9]*,[0-9]+")
_SIGNED = re.compile(r"([+-]?) ?(£?) ?([+-]?)(.*)", re.DOTALL)
_TYPESET = str.maketrans({"\u2212": "-", "\xa0": " ", "\u2009": " ", "\u202f": " "})


def decimal_marks(texts: pl.Series) -> frozenset[str]:
    """The decimal marks that a column's numbers show beyond doubt: 12.5 and 1,234,567 both show a point."""
    marked = texts.filter(texts.str.contains_any([".", ","]))
    if marked.is_empty():
        return frozenset()
    found = set()
    for mark, other in (".,", ",."):
        proof = (
            rf"[{mark}]([0-9]{{1,2}}|[0-9]{{4,}})[^0-9.,]*$"
            rf"|(^[^0-9.,]*0?|[0-9]{{4}}|[{other} ][0-9]{{3}})[{mark}][0-9]"
            rf"|[{other}][0-9]{{3}}[{other}]"
        )
        if marked.str.contains(proof).any():
            found.add(mark)
    return frozenset(found)


def parse_number(text: str, dialect: Dialect, places: int) -> Decimal:
    """`places` is how many decimal places the column keeps, which helps to settle what a mark means."""
    if len(text) > _LONGEST:
        raise BadCell(NOT_A_NUMBER)
    text = text.translate(_TYPESET).removeprefix("'")
    if text.strip("£ ") in ("-", "\u2013"):
        raise BadCell(DASH)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    signed = _SIGNED.fullmatch(text)
    assert signed, "every part of the pattern is optional"
    before, pound_sign, after, digits = signed.groups()
    # Two places mean money. A pound sign on a rate in pence would be wrong by a hundred times.
    if (before and after) or (pound_sign and places != 2):
        raise BadCell(NOT_A_NUMBER)
    return Decimal(before + after + _unsigned(digits, dialect, places))


def point_is_decimal(dialect: Dialect, places: int) -> bool:
    """Whether 1.234 is beyond doubt a little more than one."""
    try:
        return not _separates_thousands(".", dialect, places)
    except BadCell:
        return False


def _unsigned(text: str, dialect: Dialect, places: int) -> str:
    if match := _ONE_MARK.fullmatch(text):
        mark = match[1]
        return text.replace(mark, "" if _separates_thousands(mark, dialect, places) else ".")
    if _PLAIN.fullmatch(text):
        return text
    if _SCIENTIFIC.fullmatch(text):
        text = text.replace(",", ".")
        if int(Decimal(text).as_tuple().exponent) > 0:
            raise BadCell(DIGITS_LOST)
        return text
    if match := _GROUPED.fullmatch(text):
        return f"{match[1].replace(match[2], '')}.{match[4] or ''}"
    if _DECIMAL_COMMA.fullmatch(text):
        if dialect.separator == ",":
            raise BadCell(STRAY_COMMA)
        return text.replace(",", ".")
    raise BadCell(NOT_A_NUMBER)


def _separates_thousands(mark: str, dialect: Dialect, places: int) -> bool:
    """Settle 1,234 or 1.234 from the column's type, the file's separator and its other numbers."""
    points, commas = "." in dialect.decimal_marks, "," in dialect.decimal_marks
    semicolons, whole = dialect.separator == ";", places == 0
    if semicolons and 0 < places < 3 and not (points or commas):
        raise BadCell(TWO_WAYS)
    if mark == ".":
        if whole and semicolons and commas and not points:
            return True
        # A workbook's own numbers arrive with a point, whatever its text cells use.
        if (whole and not points) or (commas and dialect.separator not in ("", ",")):
            raise BadCell(TWO_WAYS)
        return False
    if dialect.separator == "," or (not commas and (whole or (points and not semicolons))):
        return True
    if whole or points or not (semicolons or commas):
        raise BadCell(TWO_WAYS)
    return False


def plain(number: Decimal) -> str:
    """The one spelling of a number: no exponent, no trailing zeros and no negative zero."""
    text = format(number, "f")
    return (text.rstrip("0").rstrip(".") if "." in text else text) if number else "0"
