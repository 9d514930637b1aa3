"""Eventful DM sites over two gas years, each made from a seed."""

from datetime import date
from decimal import Decimal
from random import Random
from typing import NamedTuple

from common.calendar import add_months, month_start
from common.periods import DAY
from ratchets.rules.replay.facts import OUTCOMES, Revision
from ratchets.rules.replay.regimes import REGIMES
from ratchets.rules.revisions.faults import date_faults
from register.rules.registration import RegisterChange

FIRST_DAY, LAST_EVENT, LAST_DAY = date(2024, 8, 1), date(2026, 6, 15), date(2026, 8, 31)
AQS = (60_000, 73_200, 73_201, 731_999, 732_000, 20_000_000, 20_000_000)
PARAMETERS = {
    "pmc_rules": (False,),
    "incentive": (Decimal(0), Decimal("0.25")),
    "reductions": ("slice", "stop"),
    "shipper_change": ("ignore", "curtail"),
    "soft_landing_months": (0, 1, 3),
    "premium_uplift": (Decimal(0), Decimal("0.175")),
    "breach_multiplier": (Decimal("0.5"), Decimal(2)),
}


class Facts(NamedTuple):
    rows: list[RegisterChange]
    revisions: list[Revision]
    actuals: dict[date, int]
    rule_sets: dict[date, dict]


class Dice(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.size = self.choice((400, 9_000, 100_000, 100_000, 3_000_000))
        self.busy = [self.choice((date(2024, 10, 1), date(2025, 10, 1))) + DAY * self.randrange(-30, 200)]

    def chance(self, share):
        return self.random() < share

    def day(self):
        """Rules go wrong where events meet, so most days are at or near another, or at the edge of a month."""
        near = self.choice(self.busy)
        day = self.choice(
            (
                near + DAY * self.randint(-1, 1),
                near + DAY * self.randint(-40, 40),
                near + DAY * self.randint(-90, 90),
                month_start(near) + DAY * self.choice((-6, -5, -1, 0)),
                FIRST_DAY + DAY * self.randrange((LAST_EVENT - FIRST_DAY).days),
            )
        )
        self.busy.append(min(max(day, FIRST_DAY), LAST_EVENT))
        return self.busy[-1]

    def after(self, day, most):
        wait = self.choice((0, 1, self.randint(0, most), self.randint(0, most)))
        self.busy.append(min(day + DAY * wait, LAST_DAY - DAY))
        return self.busy[-1]

    def kwh(self, least, most):
        return int(self.size * self.choice((self.uniform(least, most), round(self.uniform(least, most), 1))))

    def booking(self):
        soq = self.kwh(0.7, 1.4)
        return {"soq": soq, "shq": soq // self.randint(5, 23)}

    def contract(self, day):
        start = day + DAY * self.randint(-60, 60)
        return {"seasonal_from": start, "seasonal_to": start + DAY * self.randint(10, 420)}


def random_site(seed):
    dice = Dice(seed)
    revisions = [_revision(dice, f"R{number}") for number in range(dice.randint(0, 6))]
    return Facts(
        _rows(dice),
        [revision for revision in revisions if not any(date_faults(revision))],
        {dice.day(): dice.kwh(0.6, dice.choice((1.3, 2, 4))) for _ in range(dice.randint(2, 14))},
        {add_months(FIRST_DAY, n): _rule_set(dice) for n in [0, *dice.sample(range(1, 22), dice.choice((0, 0, 1, 6)))]},
    )


def _rule_set(dice):
    given = {name: dice.choice(values) for name, values in PARAMETERS.items() if dice.chance(0.3)}
    return {"regime": dice.choice(list(REGIMES)), **given}


def _rows(dice):
    start = dice.day() if dice.chance(0.15) else FIRST_DAY
    first = RegisterChange(
        start,
        "AAA",
        dice.choice(("EA1", "SC1", "SW2", "NO1")),
        dice.choice((1, 2, 2, 2, 2, 3)),
        dice.choice(AQS),
        sector=dice.choice("IID"),
        **dice.booking(),
        **(dice.contract(dice.day()) if dice.chance(0.2) else {}),
    )
    rows = {start: first}
    for day in sorted({dice.day() for _ in range(dice.randint(0, 6))}):
        last = rows[max(rows)]
        if last.status in ("shipperless", "ended") or last.product_class in (3, 4):
            change = {"status": "live", "product_class": dice.choice((1, 2, 2))}
            change |= {"notified_on": dice.choice((None, day - DAY * 5, day - DAY * 60))}
            change |= dice.booking() if dice.chance(0.7) else {}
        elif first.seasonal_from and dice.chance(0.3):
            change = {
                "seasonal_from": first.seasonal_from,
                "seasonal_to": max(first.seasonal_from, dice.after(day, 20)),
            }
        else:
            change = dice.choice(
                (
                    {"shipper": dice.choice(("AAA", "BBB"))},
                    {"shipper": "BBB", **dice.booking()},
                    {"product_class": dice.randint(1, 4)},
                    {"product_class": 4},
                    {"product_class": 2, "notified_on": day - DAY * 5, **dice.booking()},
                    {"aq": dice.choice(AQS)},
                    {"status": dice.choice(("shipperless", "ended"))},
                    {"pmsoq": dice.kwh(1, 3)},
                    {"shq": dice.booking()["shq"]},
                    dice.contract(day) if first.seasonal_from or dice.chance(0.2) else dice.booking(),
                )
            )
        if day > start:
            rows[day] = RegisterChange(day, **change)
    return list(rows.values())


def _revision(dice, reference):
    asked = dice.day()
    if dice.chance(0.6):
        soq = dice.kwh(0.4, dice.choice((1, 1.6)))
        steps = {"effective_from": dice.after(asked, 30)} if dice.chance(0.7) else {}
    else:
        soq, steps = dice.kwh(1.8, 4), {}
        if dice.chance(0.85):
            steps = {"outcome": dice.choice((*OUTCOMES, "site-works")), "decided_on": dice.after(asked, 35)}
        if steps.get("outcome") == "site-works":
            latest = steps["decided_on"]
            for step in ("quoted_on", "accepted_on", "completed_on")[: dice.choice((0, 1, 2, 3, 3))]:
                latest = steps[step] = dice.after(latest, 80)
    if dice.chance(0.2):
        steps["withdrawn_on"] = dice.after(asked, 90)
    return Revision(reference, asked, soq, soq // dice.randint(5, 23) if dice.chance(0.6) else None, **steps)
