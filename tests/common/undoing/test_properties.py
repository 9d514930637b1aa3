"""After any history, a load followed by its undo leaves the same charges."""

from collections import Counter
from contextlib import suppress
from random import Random

import pytest

from billing.models import Line
from common.errors import Refusal
from common.services import loading
from common.services.loading import KINDS
from tests import market
from tests.common.undoing.books import books, charges, undo
from tests.market import MPRN
from tests.settlement.reads.site import PLAIN, TODAY, cvs, dec, fit, read

VOIDED = ("quantities", "reads", "ldz-days", "capacity-revisions")
BLANKS = dict.fromkeys(("shipper", "exit_zone", "class", "aq"))


def some_change(random):
    """A load or a void on a few days at one site, so that they keep meeting each other."""
    days, pick = random.sample(range(1, 9), random.randint(1, 4)), random.choice
    site, kwh = {"mprn": MPRN}, lambda: random.randrange(60_000, 170_000)
    tariff = {"effective_from": dec(1), "effective_to": dec(62), "network": "EE", "code": "ZCA"}
    register = pick([{"shipper": "BBB"}, {"class": 3}, {"soq": kwh()}])
    files = [
        *[("quantities", [site | {"gas_day": dec(day), "kwh": kwh(), "estimated": day == 3} for day in days])] * 3,
        *[("reads", [read(day, 95_000 * day + pick([0, 15_000, 30_000, 5_000_000])) for day in days])] * 4,
        ("ldz-days", [{"ldz": "EA", "gas_day": dec(day), "cv": pick([36, 38, 41])} for day in days]),
        ("meters", [site | PLAIN | {"effective_from": "2025-04-01", "multiplier": pick(["0.09", "0.12"])}]),
        ("supply-points", [site | BLANKS | {"effective_from": dec(days[0]), **register}]),
        ("capacity-revisions", [site | {"reference": "R1", "requested_on": dec(days[0]), "soq": kwh() + 60_000}]),
        ("rule-sets", [{"effective_from": dec(1), "regime": pick(["standard", "0619B", "0665"])}]),
        ("tariffs", [tariff | {"pence": pick(["0.1", "0.2"])}]),
    ]
    if random.random() < 0.15 and (facts := list(KINDS[pick(VOIDED)].model.objects.order_by("pk"))):
        return loading.void(pick(facts), reason="A slip")
    return market.load(*pick(files), as_of=TODAY)


def play(seed, steps):
    random, seen = Random(seed), Counter()
    market.register()
    fit()
    cvs(range(1 + seed % 2 * 3, 10))
    for _ in range(steps):
        before, made = (books(), charges()), None
        with suppress(Refusal):
            made = some_change(random)
        if made is None or not (made.load.added or made.load.changed or made.load.voided):
            continue
        after = books(), charges()
        undone = undo(made)
        assert (books(), charges()) == before
        seen["moved money"] += after[1] != before[1]
        if random.random() < 0.8:
            undo(undone)
            assert (books(), charges()) == after
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 9))
def test_a_load_followed_by_its_undo_leaves_the_same_charges(db, seed):
    assert play(seed, 8 if seed == 1 else 25)["moved money"] >= 2


@pytest.mark.slow
def test_loads_that_are_undone_in_turn_leave_nothing_to_amend(db):
    random = Random(9)
    market.register()
    fit()
    cvs()
    market.meter(dec(2), 130_000)
    market.bill("2025-12", "2026-01")
    before, made = charges(), []
    for _ in range(15):
        with suppress(Refusal):
            made.append(some_change(random).load)
    assert charges() != before
    for load in reversed(made):
        if load.added or load.changed or load.voided:
            undo(load)
    market.bill("2026-02")
    assert not Line.objects.filter(invoice__run__type="amendment").exists()
