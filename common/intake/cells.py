"""The types of cell. Each turns text into a value, or says what is wrong with it."""

import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal

import polars as pl

from common.intake.faults import CONTROL, BadCell
from common.intake.values.dates import parse_day
from common.intake.values.dialect import Dialect
from common.intake.values.numerals import parse_number, plain, point_is_decimal

Bound = Decimal | int | str | None

_EXACT = Context(prec=300, rounding=ROUND_HALF_UP)
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_PROTECTED = re.compile(r'="([^"]*)"')
_ESCAPED = re.compile(r"'+[=+\-@\t\r\n]")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?|#{3,})")


class Cell(ABC):
    describe: str
    dtype: type[pl.DataType] = pl.String

    def read(self, text: str, dialect: Dialect) -> object:
        """The value of a cell as written, or None for a blank one. Raises BadCell."""
        if CONTROL.search(text):
            raise BadCell("holds a control character; type the cell again")
        if not text.isascii():  # Texts that look the same must be the same key.
            text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\xa0", " "))
        text = text.strip()
        if dialect.separator and _ESCAPED.match(text):
            text = text[1:]
        elif (dialect.separator or not isinstance(self, Text)) and (protected := _PROTECTED.fullmatch(text)):
            text = protected[1].strip()
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise BadCell("a spreadsheet error, or a formula with no saved result; mend it in Excel and save again")
        return self.parse(text, dialect) if text else None

    @abstractmethod
    def parse(self, text: str, dialect: Dialect) -> object:
        """The value of trimmed text that is not blank."""

    def quick(self, text: pl.Expr, dialect: Dialect) -> pl.Expr:
        """What `read` would give for plainly written cells, and null for the rest.

        `read` runs once for each distinct text left over, so only types with many distinct values need this.
        """
        return pl.lit(None, self.dtype)


class Text(Cell):
    describe = "text"

    def __init__(self, max_length: int = 200) -> None:
        self.max_length = max_length

    def parse(self, text: str, dialect: Dialect) -> str:
        if len(text) > self.max_length:
            raise BadCell(f"longer than {self.max_length:,} characters; shorten it")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def quick(self, text: pl.Expr, dialect: Dialect) -> pl.Expr:
        ordinary = text.str.contains("^[0-9A-Za-z]([ -~]*[!-~])?$")
        return pl.when(ordinary & (text.str.len_bytes() <= self.max_length)).then(text)


class Code(Cell):
    describe = "a code"

    def __init__(self, max_length: int = 20) -> None:
        self.max_length = max_length

    def parse(self, text: str, dialect: Dialect) -> str:
        code = " ".join(text.upper().split())
        if len(code) > self.max_length:
            raise BadCell(f"longer than {self.max_length:,} characters; check the code")
        if re.fullmatch(r"[0-9][.,][0-9]+E\+[0-9]+", code):
            raise BadCell("Excel has shortened this code and lost digits; format the column as Text and enter it again")
        return code

    def quick(self, text: pl.Expr, dialect: Dialect) -> pl.Expr:
        ordinary = text.str.contains("^[0-9A-Z][0-9A-Z/:-]*$")
        return pl.when(ordinary & (text.str.len_bytes() <= self.max_length)).then(text)


class Mprn(Cell):
    describe = "an MPRN of 6 to 10 digits"

    _DIGITS = "[0-9]{6,10}"

    def parse(self, text: str, dialect: Dialect) -> str:
        text = "".join(text.removeprefix("'").split())
        if scientific := re.fullmatch(r"([0-9])(?:[.,]([0-9]+))?[eE]\+?([0-9]{1,2})", text):
            first, rest, power = scientific.groups("")
            if len(rest) < int(power):
                raise BadCell(
                    "Excel has shortened this MPRN and lost digits; format the column as Text and enter it again"
                )
            text = f"{first}{rest[: int(power)]}.{rest[int(power) :] or 0}"
        if re.fullmatch(r"[0-9]{1,3}([.,])[0-9]{3}(\1[0-9]{3})*", text):
            text = re.sub("[.,]", "", text)
        elif re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+\.0+", text):
            text = text.replace(",", "")
        if match := re.fullmatch(rf"({self._DIGITS})([.,]0+)?", text):
            return match[1]
        raise BadCell("not an MPRN; give its 6 to 10 digits")

    def quick(self, text: pl.Expr, dialect: Dialect) -> pl.Expr:
        return pl.when(text.str.contains(f"^{self._DIGITS}$")).then(text)


class Day(Cell):
    describe = "a date"
    dtype = pl.Date

    def parse(self, text: str, dialect: Dialect) -> date:
        return parse_day(text)


class Whole(Cell):
    describe = "a whole number"
    dtype = pl.Int64

    def __init__(self, minimum: int = 0, maximum: int = 10**12) -> None:
        self.minimum, self.maximum = minimum, maximum

    def parse(self, text: str, dialect: Dialect) -> int:
        number = parse_number(text, dialect, places=0)
        if number != int(number):
            raise BadCell("not a whole number; round it")
        _check_range(number, self.minimum, self.maximum)
        return int(number)

    def quick(self, text: pl.Expr, dialect: Dialect) -> pl.Expr:
        digits = text.str.strip_chars(" ").str.strip_suffix(".0")
        if dialect.separator == "," or "," not in dialect.decimal_marks:
            grouped = digits.str.contains("^[1-9][0-9]{0,2}(,[0-9]{3})+$")
            digits = pl.when(grouped).then(digits.str.replace_all(",", "", literal=True)).otherwise(digits)
        return pl.when(text.str.len_bytes() < 20).then(self.bare(digits))

    def bare(self, text: pl.Expr) -> pl.Expr:
        """As `quick`, for digits alone. That is much cheaper, and all that a clean file needs."""
        number = text.cast(pl.Int64, strict=False)
        return pl.when(number.is_between(self.minimum, self.maximum) & (text.str.len_bytes() < 20)).then(number)


class Number(Cell):
    """Kept as text for Decimal(), since polars loses places in decimal arithmetic."""

    describe = "a number"

    def __init__(self, places: int = 12, minimum: Bound = None, maximum: Bound = None) -> None:
        self.places, self.minimum, self.maximum = places, minimum, maximum

    def parse(self, text: str, dialect: Dialect) -> str:
        return self._rounded(parse_number(text, dialect, self.places))

    def quick(self, text: pl.Expr, dialect: Dialect) -> pl.Expr:
        if type(self).parse is not Number.parse:  # A kind of number with rules of its own.
            return super().quick(text, dialect)
        fraction = rf"(\.[0-9]{{1,{self.places}}})?" if self.places else ""
        plainly = text.str.contains(rf"^-?(0|[1-9][0-9]{{0,14}}){fraction}$")
        if not point_is_decimal(dialect, self.places):
            plainly &= ~text.str.contains(r"\.[0-9]{3}$")
        # A float may put a number on a bound, but never past it. Those on one are left to `parse`.
        number = text.cast(pl.Float64, strict=False)
        plainly &= number != 0  # Which may have a sign.
        plainly &= number > (-math.inf if self.minimum is None else float(self.minimum))
        plainly &= number < (math.inf if self.maximum is None else float(self.maximum))
        trimmed = text.str.strip_chars_end("0").str.strip_suffix(".")
        return pl.when(plainly).then(pl.when(text.str.contains(".", literal=True)).then(trimmed).otherwise(text))

    def _rounded(self, number: Decimal) -> str:
        number = _EXACT.quantize(number, Decimal(1).scaleb(-self.places))
        if number.adjusted() >= 18:
            raise BadCell("too large a number; check it")
        _check_range(number, self.minimum, self.maximum)
        return plain(number)


class Ratio(Number):
    describe = "a percentage such as 10%, or a fraction such as 0.1"

    def __init__(self) -> None:
        super().__init__(minimum=0)

    def parse(self, text: str, dialect: Dialect) -> str:
        number = parse_number(text.removesuffix("%").rstrip(), dialect, self.places)
        if text.endswith("%"):
            return self._rounded(_EXACT.scaleb(number, -2))
        if number > 1:
            raise BadCell("could be a percentage or a fraction; write 10% or 0.1 for a tenth")
        return self._rounded(number)


class YesNo(Cell):
    describe = "yes or no"
    dtype = pl.Boolean

    def parse(self, text: str, dialect: Dialect) -> bool:
        # Not "000" or "001", which are more likely the tail of a number split at its comma.
        if re.fullmatch(r"y|yes|t|true|on|1([.,]00?)?", text.lower()):
            return True
        if re.fullmatch(r"n|no|f|false|off|0([.,]00?)?", text.lower()):
            return False
        raise BadCell("not yes or no; write yes or no")


class Choice(Cell):
    def __init__(self, choices: Mapping[str, Iterable[str]]) -> None:
        self.choices = tuple(choices)
        self._canonical = {_folded(other): name for name, others in choices.items() for other in others}
        self._canonical |= {_folded(name): name for name in choices}
        *most, last = self.choices
        self.describe = f"{', '.join(most)} or {last}" if most else last

    def parse(self, text: str, dialect: Dialect) -> str:
        try:
            return self._canonical[_folded(text)]
        except KeyError:
            raise BadCell(f"not one of the choices; write {self.describe}") from None


def _folded(text: str) -> str:
    """A choice without its case and spacing, and without the zeros that Excel adds to a number or takes from it."""
    if number := re.fullmatch(r"'?(-?)([0-9]+)([.,]00?)?", text):
        return number[1] + (number[2].lstrip("0") or "0")
    return re.sub(r"[\s_\u2010-\u2015-]", "", text.casefold()).replace("³", "3")


def _check_range(number: Decimal, minimum: Bound, maximum: Bound) -> None:
    if minimum is not None and number < Decimal(str(minimum)):
        raise BadCell(f"too small; the least allowed is {Decimal(str(minimum)):,f}")
    if maximum is not None and number > Decimal(str(maximum)):
        raise BadCell(f"too large; the most allowed is {Decimal(str(maximum)):,f}")
