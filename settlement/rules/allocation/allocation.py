"""One LDZ's gas for one day, shared among its shippers (UNC 0432, section 3, "Treatment of Unidentified Gas")."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from register.rules.registration import DM_CLASSES
from settlement.rules.allocation.demand import as_decimal, demand_kwh, whole_kwh
from settlement.rules.scales import SHARE_PLACES
from settlement.rules.sharing import share_out

EVEN = Decimal(1)


class Group(NamedTuple):
    """A shipper's sites of one class and EUC. DM sites bring their kWh, and the others their AQ."""

    shipper: str
    product_class: int
    euc: str
    sites: int
    aq: int = 0
    kwh: int = 0
    estimated_kwh: int = 0
    """The part of `kwh` that is a D−7 estimate."""
    weight: Decimal = EVEN

    @property
    def is_dm(self) -> bool:
        return self.product_class in DM_CLASSES

    def energy(self, factors: Mapping[str, Fraction]) -> Fraction:
        return Fraction(self.kwh) if self.is_dm else demand_kwh(self.aq, factors[self.euc])


@dataclass(frozen=True)
class Share:
    shipper: str
    groups: Sequence[Group]
    dm_kwh: int
    estimated_kwh: int
    ndm_kwh: int
    weighted_kwh: Decimal
    """What its share of UIG is in proportion to."""
    uig_kwh: int = 0


@dataclass(frozen=True)
class Weights:
    rows: Sequence[tuple[date, int, int, Decimal]]
    """The day from which each weight applies, its class and its EUC band, the earliest first."""

    def applied(self, groups: Iterable[Group], day: date) -> list[Group]:
        latest = {(number, band): weight for start, number, band, weight in self.rows if start <= day}
        return [group._replace(weight=latest.get((group.product_class, int(group.euc[:2])), EVEN)) for group in groups]


def allocate(available_kwh: int, groups: Iterable[Group], factors: Mapping[str, Fraction]) -> list[Share]:
    """Shares that add up to `available_kwh`, which is throughput less shrinkage. `factors` are by EUC."""
    portfolios: dict[str, list[Group]] = {}
    for group in sorted(groups):
        portfolios.setdefault(group.shipper, []).append(group)
    shares = _with_some_weight([_measure(shipper, own, factors) for shipper, own in portfolios.items()])
    uig = share_out(
        available_kwh - sum(share.dm_kwh + share.ndm_kwh for share in shares),
        {share.shipper: int(share.weighted_kwh.scaleb(SHARE_PLACES)) for share in shares},
    )
    return [replace(share, uig_kwh=uig[share.shipper]) for share in shares]


def _measure(shipper: str, groups: Sequence[Group], factors: Mapping[str, Fraction]) -> Share:
    dm = [group for group in groups if group.is_dm]
    demands = [(group.energy(factors), Fraction(group.weight)) for group in groups if not group.is_dm]
    exact = sum((energy for energy, _ in demands), Fraction(0))
    ndm_kwh = whole_kwh(exact)
    weighted = sum((group.kwh * Fraction(group.weight) for group in dm), Fraction(0))
    if exact:
        # The rounded total takes its groups' mean weight, so that even weights share by exactly DM + NDM.
        weighted += ndm_kwh * sum(energy * weight for energy, weight in demands) / exact
    return Share(
        shipper,
        groups,
        dm_kwh=sum(group.kwh for group in dm),
        estimated_kwh=sum(group.estimated_kwh for group in dm),
        ndm_kwh=ndm_kwh,
        weighted_kwh=as_decimal(weighted, SHARE_PLACES),
    )


def _with_some_weight(shares: list[Share]) -> list[Share]:
    """Where no gas has any weight, it all counts alike; and where nobody took any, each site does [reading]."""
    if any(share.weighted_kwh for share in shares):
        return shares
    if any(share.dm_kwh + share.ndm_kwh for share in shares):
        return [replace(share, weighted_kwh=Decimal(share.dm_kwh + share.ndm_kwh)) for share in shares]
    return [replace(share, weighted_kwh=Decimal(sum(group.sites for group in share.groups))) for share in shares]
