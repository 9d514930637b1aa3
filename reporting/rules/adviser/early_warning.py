"""What one high day would cost: the site is replayed in memory with it and without it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import date

from common.periods import DAY
from ratchets.rules.calculator import Question, calculate
from ratchets.rules.replay.capacity import holds_capacity
from ratchets.rules.replay.facts import Site
from ratchets.rules.replay.regimes import TREATMENT_NAMES, RuleBook, Treatment
from ratchets.rules.replay.replaying import Replay, replay
from ratchets.rules.replay.timeline import Timeline
from ratchets.rules.replay.walk import Ratchet
from tariffs.rules.book import TariffBook, Unpriced
from tariffs.rules.rates import daily_codes


@dataclass(frozen=True)
class WhatIf:
    kwh: int
    soq_after: int
    treatment: Treatment | None
    """None if the day would be no ratchet."""
    words: str
    is_breach: bool = False
    charge_pence: int | None = 0
    """The change in its shipper's charges. A first breach replaces the month's others, so it may be negative."""
    charges: dict[str, int] = field(default_factory=dict)
    """That change by code."""
    capacity_pence: int | None = 0
    """What the raised SOQ adds to a year's capacity charges. Like the charge, it is None without a tariff."""


def as_known_to(shipper: str, site: Site, rules: RuleBook) -> Site:
    """With each breach by another shipper cut to the least that is one. Every SOQ stays as it was.

    A month's peak pays for all of it, so by asking the price of higher and higher days a shipper would find that peak.
    """
    theirs = (one for one in Timeline(site, rules).ratchets if one.is_breach and one.site.shipper != shipper)
    return replace(site, actuals={**site.actuals, **{one.day: one.soq_after + 1 for one in theirs}})


class Prospect:
    """A site on the eve of `day`."""

    def __init__(self, site: Site, rules: RuleBook, book: TariffBook, day: date) -> None:
        self.site = replace(site, actuals={then: kwh for then, kwh in site.actuals.items() if then < day})
        self.rules, self.book, self.day = rules, book, day
        self.without = replay(self.site, rules, book, day + DAY)

    def above(self, level: int, percent: int) -> WhatIf:
        """A day that is this much above the level, and at least a kWh."""
        kwh, timeline = level + max(1, level * percent // 100), self.without.timeline
        site = replace(self.site, actuals={**self.site.actuals, self.day: kwh})
        found = replay(site, self.rules, self.book, self.day + DAY)
        if not found.ratchets or found.ratchets[-1].ratchet.day != self.day:
            registration, capacity = timeline.registration(self.day), timeline.capacity(self.day)
            why = "out of season" if registration and holds_capacity(registration, self.day) else "outside its contract"
            return WhatIf(kwh, capacity.soq if capacity else 0, None, f"No ratchet: {why}")
        ratchet, treatment = found.ratchets[-1].ratchet, found.ratchets[-1].treatment
        known = WhatIf(kwh, ratchet.soq_after, treatment, TREATMENT_NAMES[treatment], ratchet.is_breach)
        try:
            charges, capacity_pence = self._change(found, ratchet.site.shipper), self._added_capacity(ratchet)
        except Unpriced as missing:
            return replace(known, words=str(missing), charge_pence=None, capacity_pence=None)
        return replace(known, charge_pence=sum(charges.values()), charges=charges, capacity_pence=capacity_pence)

    def _change(self, found: Replay, shipper: str) -> dict[str, int]:
        """What a breach gives back to the site's last shipper is not this one's."""
        pence: Counter[str] = Counter()
        unpriced = {event.key for event in self.without.events if event.unpriced}
        for sign, events in ((1, found.events), (-1, self.without.events)):
            for event in events:
                if event.unpriced and event.key not in unpriced:
                    raise Unpriced(event.unpriced)
                for charge in event.charges:
                    if charge.site.shipper == shipper:
                        pence[charge.code] += sign * charge.amount_pence
        return {code: amount for code, amount in pence.items() if amount}

    def _added_capacity(self, ratchet: Ratchet) -> int:
        site = ratchet.site
        before, after = (
            calculate(Question(site.exit_zone, self.day, site.aq, soq, sector=site.sector), ratchet.rules, self.book)
            for soq in (ratchet.soq_before, ratchet.soq_after)
        )
        return sum(after.annual_pence[code] - before.annual_pence[code] for code in daily_codes(site.sector))
