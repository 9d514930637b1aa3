"""An invoice's number, dates and VAT."""

import re
from datetime import date
from decimal import Decimal

from common.calendar import add_months, charging_year_start, nearest_business_day
from common.money import round_half_up
from common.periods import DAY

DAYS_TO_PAY = 12
CUT_OFF_YEARS = 3
ENERGY = "energy"
ENERGY_CODES = ("GRE", "UGR")


def invoice_number(sequence: int) -> str:
    return f"PAWL-{sequence:06}"


def sequence_in(text: str) -> int | None:
    """Of an invoice number as someone might type it: PAWL-000012, pawl 12 or just 12."""
    found = re.fullmatch(r"(?:PAWL[- ]?)?([0-9]{1,9})", text.upper())
    return int(found[1]) if found else None


def due_date(issued_on: date) -> date:
    return nearest_business_day(issued_on + DAY * DAYS_TO_PAY)


def cut_off(month: date) -> date:
    """Nothing before this day is amended by the run of this month. It moves each 1 April."""
    return add_months(charging_year_start(month), -12 * CUT_OFF_YEARS)


def supply_of(code: str) -> str:
    """Which VAT rate a charge code takes. All but gas itself is transportation."""
    return ENERGY if code in ENERGY_CODES else "transportation"


def vat_pence(net_pence: int, rate: Decimal) -> int:
    """Worked on a charge code's total, not on its lines."""
    return round_half_up(net_pence * rate)
