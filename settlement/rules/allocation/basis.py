"""What a site is allocated on. It follows the register, except on days that have closed out."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from common.periods import Period
from register.rules.registration import DM_CLASSES, RegistrationPeriod


class Span(NamedTuple):
    start: date
    end: date
    ldz: str
    shipper: str
    product_class: int
    euc: str
    aq: int

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def is_dm(self) -> bool:
        return self.product_class in DM_CLASSES

    def cut_to(self, period: Period) -> "Span":
        return self._replace(start=period.start, end=period.end)


class Piece(NamedTuple):
    """A run of closed days on one basis."""

    basis: Span
    kwh: Fraction
    factor: Fraction | None = None
    """The sum of the days' demand factors, unless the site was DM."""
    estimates: int = 0
    """The DM days that closed out on an estimate."""


def allocated_days(site: RegistrationPeriod) -> Period:
    """Only a live site on an LDZ has a share of its gas. What a shipperless one burns is unidentified.

    Outside a seasonal contract nothing is expected, but what a daily meter records is still the shipper's [reading].
    """
    return site.period if site.is_dm and site.is_live_on_ldz else site.paying


def spans_of(standings: Iterable[RegistrationPeriod], ldzs: Mapping[str, str]) -> list[Span]:
    """`ldzs` are by exit zone."""
    return [
        Span(days.start, days.end, ldzs[site.exit_zone], site.shipper, site.product_class, site.euc, site.aq)
        for site in standings
        if (days := allocated_days(site))
    ]


def revised(before: Iterable[Span], now: Iterable[Span], closed: Mapping[str, Sequence[Period]]) -> list[Span]:
    """`before` on the days that are `closed` in its LDZ, and `now` on the days that are left and still open."""
    kept = [span.cut_to(days) for span in before for run in closed.get(span.ldz, ()) if (days := span.period & run)]
    spans = list(kept)
    for span in now:
        taken = [*closed.get(span.ldz, ()), *(old.period for old in kept)]
        pieces = span.period.split(edge for run in taken for edge in (run.start, run.end))
        spans += [span.cut_to(piece) for piece in pieces if not any(piece.start in run for run in taken)]
    return merged(spans)


def merged(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that meet and are alike made one."""
    joined: list[Span] = []
    for span in sorted(spans):
        if joined and joined[-1].end == span.start and joined[-1][2:] == span[2:]:
            span = span._replace(start=joined.pop().start)
        joined.append(span)
    return joined
