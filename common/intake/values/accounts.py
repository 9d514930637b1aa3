"""The cells of a file of accounts: amounts of money, and months."""

import re
from datetime import date
from decimal import Decimal

import polars as pl

from common.calendar import month_of
from common.intake import cells
from common.intake.faults import BadCell
from common.intake.values.dates import MONTH_FIRST, NOT_A_DATE, OUT_OF_RANGE, parse_day
from common.intake.values.dialect import Dialect
from common.intake.values.numerals import parse_number

_NOT_A_MONTH = "not a month; write it as 2025-12 or Dec 2025"
_MONTH_FORMS = (
    re.compile(r"(?P<year>[0-9]{4})(?:[/. \u2010-\u2015-]|m)(?P<month>[0-9]{1,2}|[a-z]+)"),
    re.compile(r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?:\.0+)?"),
    re.compile(r"(?P<month>[0-9]{1,2})[/. -](?P<year>[0-9]{4})"),
    re.compile(r"(?P<month>[a-z]+)[/., -]*(?P<year>[0-9]{4}|[0-9]{2})"),
)


class Pounds(cells.Number):
    describe = "an amount in pounds"

    def __init__(self, most: int) -> None:
        super().__init__(2, -most, most)

    def parse(self, text: str, dialect: Dialect) -> str:
        rounded = super().parse(text, dialect)
        # A sum in a spreadsheet may be out in its last binary place. Anything more is not an amount of money.
        if abs(parse_number(text, dialect, self.places) - Decimal(rounded)) > Decimal("0.00001"):
            raise BadCell("holds part of a penny; give pounds and pence, such as 1250.50")
        return rounded


class Month(cells.Cell):
    """Its 1st. Excel makes a date of a month, so its first or last day will do. Any other may be an invoice's date."""

    describe = "a month"
    dtype = pl.Date

    def parse(self, text: str, dialect: Dialect) -> date:
        text = " ".join(text.lower().removeprefix("'").split())
        named = next(filter(None, (form.fullmatch(text) for form in _MONTH_FORMS)), None)
        # As a number, October has lost its nought.
        if re.fullmatch(r"[0-9]{4}\.1", text):
            raise BadCell("could be January or October; write it as 2025-01 or 2025-10")
        try:
            day = parse_day(f"1 {named['month']} {named['year']}" if named else text)
        except BadCell as fault:
            is_of_a_day = not named and str(fault) not in (NOT_A_DATE, MONTH_FIRST)
            raise BadCell(str(fault) if is_of_a_day or str(fault) == OUT_OF_RANGE else _NOT_A_MONTH) from None
        if day not in (month_of(day).start, month_of(day).last):
            raise BadCell("a day in mid-month, so the month billed is in doubt; write the month as 2025-12")
        return day.replace(day=1)
