"""The stored tariffs and VAT rates, in the form that the rules take."""

from datetime import date
from decimal import Decimal

from common.text import show_day
from register.services.standings import zones
from tariffs.models import Tariff, VatRate
from tariffs.rules.book import TariffBook, Unpriced


def tariff_book() -> TariffBook:
    networks = {zone: network for zone, (_, network) in zones().items()}
    return TariffBook((tariff.entry() for tariff in Tariff.objects.all()), networks)


def vat_rate(supply: str, day: date) -> Decimal:
    found = VatRate.objects.filter(supply=supply, effective_from__lte=day).order_by("effective_from").last()
    if found is None:
        raise Unpriced(f"There is no VAT rate on {supply} for {show_day(day)}. Load one as vat-rates.")
    return found.rate
