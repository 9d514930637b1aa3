"""Numbers that people write with a word or a sign: Class 2, 2025/26 and 97.5%."""

import re
from decimal import Decimal

import polars as pl

from common.intake import cells
from common.intake.faults import BadCell
from common.intake.values.dialect import Dialect
from common.intake.values.numerals import parse_number

_FORMATTED = "may be a cell formatted as a percentage, which holds 3 for 300%; format it as Number, and write 300"


class Numbered(cells.Whole):
    """The number of a class or a band, with or without that word."""

    def parse(self, text: str, dialect: Dialect) -> int:
        return super().parse(re.sub(r"(?i)^((product )?class|pc|(euc )?band|euc)[ _-]*", "", text), dialect)


class GasYear(cells.Whole):
    def parse(self, text: str, dialect: Dialect) -> int:
        years = re.fullmatch(r"([0-9]{4}) ?[/\u2013-] ?([0-9]{2}|[0-9]{4})", text)
        follows = years and str(int(years[1]) + 1).endswith(years[2])
        return super().parse(years[1] if years and follows else text, dialect)


class Percent(cells.Number):
    """A number of hundredths. With no sign, one of up to 1 is more likely a fraction."""

    def parse(self, text: str, dialect: Dialect) -> str:
        return super().parse(_hundredths(text, dialect, self.places, 1), dialect)


class WholePercent(cells.Whole):
    """As `Percent`, for limits that run to several hundred. Up to `doubtful`, a value needs its sign."""

    def __init__(self, maximum: int, doubtful: int) -> None:
        super().__init__(0, maximum)
        self.doubtful = doubtful

    def parse(self, text: str, dialect: Dialect) -> int:
        return super().parse(_hundredths(text, dialect, 0, self.doubtful), dialect)

    def bare(self, text: pl.Expr) -> pl.Expr:
        number = super().bare(text)
        return pl.when(number > self.doubtful).then(number)


def _hundredths(text: str, dialect: Dialect, places: int, doubtful: int) -> str:
    if text.endswith("%"):
        return text[:-1].rstrip()
    if Decimal(0) < parse_number(text, dialect, places) <= doubtful:
        raise BadCell(_FORMATTED)
    return text
