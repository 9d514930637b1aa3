"""What a change of tariffs does to a month's bill, priced by the code that bills."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from typing import Any

from django.db.models import BigIntegerField, Case, Count, F, QuerySet, Sum, When
from django.db.models.functions import Cast

from billing.models import Run
from billing.rules.runs.capacity import ChargedSoqs
from billing.rules.runs.commodity import CommodityPricer
from billing.rules.runs.commodity_working import CODE as COMMODITY
from common import db
from common.calendar import gas_year, month_of, month_start
from common.services.load_previews import LoadPreview, show_rise
from common.text import count_of, show_month, show_pounds
from register.models import Registration, SoqPeriod
from register.rules.fixed_soq import LoadFactors
from register.rules.registration import RegistrationPeriod
from register.services.sites.registrations import by_site, load_factors, registrations_of, zones
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.rules.rates import CHARGE_NAMES, LARGE_FROM_AQ, SMALL_UP_TO_AQ, whole_pence

PRICED_IN_FULL = 10_000
"""In a larger register, a sample of about this many sites stands for the rest, in proportion to their AQ."""

_SIZES = (SMALL_UP_TO_AQ, 293_000, LARGE_FROM_AQ - 1, 3_000_000, 15_000_000, 60_000_000, 300_000_000)
_SCATTER, _RANGE = 1_327_217_885, 2**31  # Multiplying by the golden ratio spreads any run of keys evenly.


@dataclass
class Bill:
    """Pence by network and charge code."""

    pence: Counter[tuple[str, str]] = field(default_factory=Counter)
    unpriced: int = 0
    cause: str = ""


@dataclass(frozen=True)
class Repriced:
    before: Bill
    after: Bill
    sites: int
    priced: int


def reprice(month: date, networks: Sequence[str], before: TariffBook, after: TariffBook) -> Repriced:
    days = month_of(month)
    registrations = Registration.objects.during(days).filter(network__in=networks)
    ldzs, factors = {zone: ldz for zone, (ldz, _) in zones().items()}, _factors(month)
    sides = [(Bill(), CommodityPricer(days, book, ldzs, factors)) for book in (before, after)]
    total, strata = _strata(registrations)
    priced: set[str] = set()
    for chosen, scale in strata:
        soqs = SoqPeriod.objects.during(days).filter(site__in=chosen.values("site"))
        charged, standings = by_site(soqs, ("start", "end", "charged_soq"), tuple), registrations_of(chosen)
        priced.update(standings)
        for bill, pricer in sides:
            pence: Counter[tuple[str, str]] = Counter()
            for mprn, site in standings.items():
                try:
                    for network, code, amount in list(_charges(pricer, mprn, site, charged.get(mprn, ()))):
                        pence[network, code] += amount
                except Unpriced as missing:
                    bill.unpriced, bill.cause = bill.unpriced + 1, bill.cause or str(missing)
            bill.pence.update({key: round(amount * scale) for key, amount in pence.items()})
    # A site that changes in the month has two registrations, so a sampled count is a little high.
    return Repriced(sides[0][0], sides[1][0], total if total > PRICED_IN_FULL else len(priced), len(priced))


def _factors(month: date) -> LoadFactors:
    """Next April's prices may come before its load factors do. The latest that are loaded then stand in."""
    factors = load_factors()
    latest = max((year for year, _, _ in factors), default=gas_year(month))
    return factors | {
        (later, ldz, euc): factor
        for (year, ldz, euc), factor in factors.items()
        if year == latest
        for later in range(latest + 1, gas_year(month) + 1)
    }


def _strata(registrations: QuerySet[Any]) -> tuple[int, list[tuple[QuerySet[Any], Fraction]]]:
    """How many there are, and those to price with what to scale them by. Each network and size is sampled apart."""
    size = Case(*(When(aq__lte=most, then=number) for number, most in enumerate(_SIZES)), default=len(_SIZES))
    sized = registrations.order_by().annotate(size=size)
    counted = sized.values_list("network", "size").annotate(Count("pk"), Sum("aq"))
    strata = {(network, size): (count, int(aq)) for network, size, count, aq in counted}
    total = sum(count for count, _ in strata.values())
    if total <= PRICED_IN_FULL:
        return total, [(registrations, Fraction(1))]
    each = PRICED_IN_FULL // len(strata)
    shares = (When(network=key[0], size=key[1], then=_RANGE * each // count) for key, (count, _) in strata.items())
    scattered = sized.alias(place=Cast(F("pk"), BigIntegerField()) % _RANGE * _SCATTER % _RANGE)
    sample = scattered.filter(place__lt=Case(*shares, output_field=BigIntegerField()))
    drawn: defaultdict[tuple[str, int], dict[int, int]] = defaultdict(dict)
    for network, number, pk, aq in sample.values_list("network", "size", "pk", "aq"):
        drawn[network, number][pk] = aq
    found: list[tuple[QuerySet[Any], Fraction]] = []
    for key, aqs in drawn.items():
        count, aq = strata[key]
        scale = Fraction(aq, sum(aqs.values())) if any(aqs.values()) else Fraction(count, len(aqs))
        found += [(Registration.objects.filter(pk__in=chunk), scale) for chunk in db.chunked(aqs)]
    return total, found


def _charges(
    pricer: CommodityPricer, mprn: str, registrations: Sequence[RegistrationPeriod], charged: ChargedSoqs
) -> Iterator[tuple[str, str, int]]:
    for line in pricer.entries(mprn, registrations, charged):
        yield line.network, line.code, line.amount_pence
    # The month may be in the future, so its gas is taken to be the AQ, spread evenly.
    for stretch in pricer.rated(registrations, charged):
        _, network, rate = stretch.terms
        kwh = sum(site.aq * (site.period & stretch.days).days for site in registrations) // 365
        yield network, COMMODITY, whole_pence(kwh * rate)


def bill_previews(
    month: date, networks: Sequence[str], since: date, before: TariffBook, after: TariffBook
) -> list[LoadPreview]:
    found, title = reprice(month, networks, before, after), f"The bill for {show_month(month)}"
    if not found.sites:
        return [LoadPreview(title, f"No site is registered in {', '.join(networks)} in that month.")]
    charges = {code: f"{code} · {name}" for code, name in CHARGE_NAMES.items()}
    shown = [_table(title, _lead(found, since), "Charge", found, 1, charges)]
    if len({network for network, _ in found.before.pence.keys() | found.after.pence.keys()}) > 1:
        shown.append(_table("The same bill, by network", "", "Network", found, 0, {name: name for name in networks}))
    return shown


def _lead(found: Repriced, since: date) -> str:
    change = found.after.pence.total() - found.before.pence.total()
    about = "about " if found.priced < found.sites else ""
    moves = f"{'rises' if change > 0 else 'falls'} by {about}{show_pounds(abs(change))}" if change else "stays the same"
    sentences = [
        f"It {moves} before VAT, over {about}{count_of(found.sites, 'site')} as registered today.",
        "Commodity is estimated from AQs, and ratchets are left out.",
    ]
    if about:
        sentences.append(f"{found.priced:,} were priced, as a sample of each network and size of site.")
    alike = (found.before.unpriced, found.before.cause) == (found.after.unpriced, found.after.cause)
    for rates, bill in [("old or new", found.after)] if alike else [("old", found.before), ("new", found.after)]:
        if bill.unpriced:
            sites = count_of(bill.unpriced, "site") + " of the sample" * bool(about)
            sentences.append(f"At the {rates} rates, {sites} cannot be priced. {bill.cause}")
    if Run.objects.issued().exclude(type=Run.Type.AMENDMENT).filter(month__gte=month_start(since)).exists():
        sentences.append("The change reaches invoiced months, so the next Amendment invoice will bill the difference.")
    return " ".join(sentences)


def _table(title: str, lead: str, heading: str, found: Repriced, part: int, names: dict[str, str]) -> LoadPreview:
    sums: defaultdict[str, list[int]] = defaultdict(lambda: [0, 0])
    for side, bill in enumerate((found.before, found.after)):
        for key, pence in bill.pence.items():
            sums[key[part]][side] += pence
    rows = [_row(name, *sums[key]) for key, name in names.items() if any(sums[key])]
    total = _row("Total", found.before.pence.total(), found.after.pence.total())
    return LoadPreview(title, lead, (heading, "At old rates", "At new rates", "Difference", "Change"), rows, 4, total)


def _row(name: str, before: int, after: int) -> tuple[str, ...]:
    rise = show_rise(Fraction(after, before) - 1 if before > 0 <= after else None)
    return name, show_pounds(before), show_pounds(after), "+" * (after > before) + show_pounds(after - before), rise
