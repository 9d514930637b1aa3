"""The stored tariffs and VAT rates, in the form that the rules take."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from common import db
from common.periods import Period
from common.text import show_day
from register.services.sites.registrations import zones
from tariffs.models import PLACES, Tariff, VatRate
from tariffs.rules.book import Entry, TariffBook, Unpriced
from tariffs.rules.rates import Formula

_SCOPE = ("effective_from", "effective_to", "network", "code", "exit_zone", "band", "monthly_read")


def tariff_book() -> TariffBook:
    return _book_of(_stored(), tuple(networks_by_zone().items()))


def tariff_entries() -> list[Entry]:
    return _entries(_stored())


def networks_by_zone() -> dict[str, str]:
    return {zone: network for zone, (_, network) in zones().items()}


def _stored() -> tuple[tuple[Any, ...], ...]:
    return tuple(db.fetch(Tariff.objects.order_by("pk").values_list(*_SCOPE, "pence", "exponent", "minimum")))


@lru_cache(maxsize=2)
def _book_of(rows: tuple[tuple[Any, ...], ...], networks: tuple[tuple[str, str], ...]) -> TariffBook:
    """Keyed by the stored rows themselves, so it is never stale: reading them is quick, and building it is not."""
    return TariffBook(_entries(rows), dict(networks))


def _entries(rows: tuple[tuple[Any, ...], ...]) -> list[Entry]:
    return [
        Entry(Period.inclusive(first, last), network, code, _formula(*scaled), zone or "", band, monthly_read)
        for first, last, network, code, zone, band, monthly_read, *scaled in rows
    ]


def _formula(pence: int, *others: int | None) -> Formula:
    exponent, minimum = (None if scaled is None else Decimal(scaled).scaleb(-PLACES) for scaled in others)
    return Formula(Decimal(pence).scaleb(-PLACES), exponent, minimum)


def vat_rate(supply: str, day: date) -> Decimal:
    found = VatRate.objects.filter(supply=supply, effective_from__lte=day).order_by("effective_from").last()
    if found is None:
        raise Unpriced(f"There is no VAT rate on {supply} for {show_day(day)}. Load one as vat-rates.")
    return found.rate
