"""End User Categories, and the SOQ that they give a site that is not daily metered."""

import re
from bisect import bisect_left
from decimal import Decimal

from common.calendar import DAYS_IN_YEAR
from common.money import round_half_up

BAND_ENDS = (73_200, 293_000, 732_000, 2_196_000, 5_860_000, 14_650_000, 29_300_000, 58_600_000)


def euc_band(aq: int) -> int:
    return bisect_left(BAND_ENDS, aq) + 1


def suffixes(band: int) -> tuple[str, ...]:
    if band <= 2:
        return ("BND", "BNI", "BPD", "BPI")
    return ("B", "W01", "W02", "W03", "W04") if band <= len(BAND_ENDS) else ("B",)


def is_euc(name: str) -> bool:
    return bool(re.fullmatch(r"0[1-9][A-Z0-9]+", name)) and name[2:] in suffixes(int(name[:2]))


def euc_for(aq: int, sector: str, before: str = "") -> str:
    """The EUC follows the AQ's band, and keeps its suffix where that band has it."""
    band = euc_band(aq)
    default = f"BN{sector}" if band <= 2 else "B"
    return f"{band:02}{before[2:] if before[2:] in suffixes(band) else default}"


def derived_soq(aq: int, load_factor: Decimal) -> int:
    return round_half_up(aq / (DAYS_IN_YEAR * load_factor))
