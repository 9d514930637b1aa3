"""A stored day's arithmetic, laid out for reading. It uses only what the day keeps, so it never drifts."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from settlement.models.allocations import SettledDay
from settlement.models.nominations import NominationRun
from settlement.rules.allocation.demand import as_decimal


@dataclass(frozen=True)
class DayWorking:
    wcf: Decimal | None
    profiles: list[dict[str, Any]]
    shippers: list[dict[str, Any]]
    weighted_kwh: Decimal
    estimated_kwh: int
    allocated_kwh: int
    uig_share: str


def show_share(part: int | Decimal, whole: int | Decimal, places: int = 1) -> str:
    if not whole:
        return "–"
    return f"{as_decimal(100 * Fraction(part) / Fraction(whole), places):,}%".replace("-", "−")


def working_of(day: SettledDay | NominationRun) -> DayWorking:
    factors, shares = day.factors(), list(day.shares.order_by("shipper_id"))
    weighted = sum((share.weighted_kwh for share in shares), Decimal(0))
    shippers = [
        {
            "share": share,
            "percent": show_share(share.weighted_kwh, weighted, 3),
            "exact_uig": as_decimal(day.uig_kwh * Fraction(share.weighted_kwh) / Fraction(weighted), 3),
            "groups": [
                {
                    "group": group,
                    "factor": None if group.is_dm else as_decimal(factors[group.euc], 6),
                    "kwh": as_decimal(group.energy(factors), 3),
                }
                for group in share.groups()
            ],
        }
        for share in shares
    ]
    return DayWorking(
        wcf=day.cwv - day.sncwv if factors else None,
        profiles=[
            {"euc": euc, "alp": alp, "daf": daf, "factor": as_decimal(factors[euc], 6)}
            for euc, (alp, daf) in sorted(day.profiles.items())
        ],
        shippers=shippers,
        weighted_kwh=weighted,
        estimated_kwh=sum(share.estimated_kwh for share in shares),
        allocated_kwh=day.throughput - day.shrinkage,
        uig_share=show_share(day.uig_kwh, day.throughput),
    )
