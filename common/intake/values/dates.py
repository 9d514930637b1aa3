"""Dates as people write them in Britain. General parsers guess at month-first dates, so none is used."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from common.intake.faults import BadCell

FIRST_YEAR, LAST_YEAR = 1990, 2100

NOT_A_DATE = "not a date; write it as 2025-12-20 or 20/12/2025"
NO_SUCH_DAY = "no such day in the calendar; check the day and the month"
MONTH_FIRST = "valid only month first, so no date in the file can be trusted; write dates as 2025-12-20 or 20/12/2025"
HAS_TIME = "has a time other than midnight, so its gas day is in doubt; give the date alone"
SWAPPED = (
    "left as text among real dates whose days are all 12 or less, so Excel has probably read those month first; "
    "load the original file, or write every date as 2025-12-20"
)
OUT_OF_RANGE = f"not in the years {FIRST_YEAR} to {LAST_YEAR}; check the year"

_EXCEL_EPOCH = date(1899, 12, 30)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:end]: n for n, name in enumerate(_MONTH_NAMES.split(), 1) for end in (3, None)} | {"sept": 9}

_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?,? ")
_TIME = re.compile(r"(?:t|,? )(\d\d?)((?::\d\d){1,2}(?:\.\d+)?) ?([ap]m)? ?(?:z|utc|gmt|bst|[+-]\d\d(?::?\d\d)?)?$")
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d+))?")
_DAY, _YEAR, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d\d)", r"[ ,./-]"
_DAY_FIRST = re.compile(rf"(?P<day>\d\d?)([/. -])(?P<month>\d\d?)\2{_YEAR}")
_FORMS = (
    re.compile(r"(?P<year>\d{4})([/. -])(?P<month>\d\d?|[a-z]+)\2(?P<day>\d\d?)"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?"),
    _DAY_FIRST,
    re.compile(rf"{_DAY}(?: of)?{_GAP}*(?P<month>[a-z]+){_GAP}*{_YEAR}"),
    re.compile(rf"(?P<month>[a-z]+){_GAP}*{_DAY}{_GAP}+{_YEAR}"),
)


def parse_day(text: str) -> date:
    text = _WEEKDAY.sub("", " ".join(text.lower().removeprefix("'").split()))
    # Before any other fault, since this one puts the whole file in doubt.
    if (parts := _DAY_FIRST.match(text)) and 1 <= int(parts["day"]) <= 12 < int(parts["month"]) <= 31:
        raise BadCell(MONTH_FIRST)
    text = _without_midnight(text)
    if serial := _SERIAL.fullmatch(text):
        if (serial[2] or "").strip("0"):
            raise BadCell(HAS_TIME)
        day = _EXCEL_EPOCH + timedelta(days=int(serial[1]))
        return _checked(day.year, day.month, day.day)
    for form in _FORMS:
        if match := form.fullmatch(text):
            return _from_parts(match)
    raise BadCell(NOT_A_DATE)


def looks_month_first(texts: Iterable[str], *, daily: bool) -> bool:
    """Whether these are one day of several months, as a few days of one month are if they were written month first.

    The first of each month is usual, except in a column of gas days.
    """
    days, months = set(), set()
    for text in filter(None, map(str.strip, texts)):
        if not (match := _DAY_FIRST.match(text)):
            return False
        days.add(int(match["day"]))
        months.add(int(match["month"]))
    return len(days) == 1 and len(months) > 2 and (1 if daily else 2) <= min(days) <= 12


def left_by_a_swap(texts: Iterable[str]) -> list[str]:
    """The texts that show that a workbook's real dates have day and month swapped.

    An Excel set to American dates makes 11 December of 12/11/2025, and leaves 13/11/2025 as text.
    """
    real, typed = [], {}
    for text in texts:
        try:
            day = parse_day(text)
        except BadCell:
            continue
        if day.day <= 12 and text == day.isoformat():
            real.append(day)
        elif day.day > 12 and _DAY_FIRST.match(text.strip()):
            typed[text] = day
        else:
            return []
    if not typed or all(day.day == day.month for day in real):
        return []
    # Someone may have typed the late days by hand, in which case the dates lie closer together as they are.
    as_read = [*real, *typed.values()]
    swapped = [*(date(day.year, day.day, day.month) for day in real), *typed.values()]
    if 2 * (max(as_read) - min(as_read)) < max(swapped) - min(swapped):
        return []
    return list(typed)


def _without_midnight(text: str) -> str:
    time = _TIME.search(text)
    if not time:
        return text
    hour, rest, half = time.groups()
    if half == "pm" or int(hour) != (12 if half else 0) or rest.strip(":.0"):
        raise BadCell(HAS_TIME)
    return text[: time.start()]


def _from_parts(match: re.Match[str]) -> date:
    year, day = int(match["year"]), int(match["day"])
    if len(match["year"]) == 2:
        year += 1900 if year >= FIRST_YEAR % 100 else 2000
    if not match["month"].isdigit() and match["month"] not in _MONTHS:
        raise BadCell(NOT_A_DATE)
    month = _MONTHS.get(match["month"]) or int(match["month"])
    return _checked(year, month, day)


def _checked(year: int, month: int, day: int) -> date:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise BadCell(OUT_OF_RANGE)
    try:
        return date(year, month, day)
    except ValueError:
        raise BadCell(NO_SUCH_DAY) from None
