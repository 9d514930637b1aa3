"""Random corrections between runs, against an installation that is given only the final facts."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest
from django.db import transaction

from billing.models import Invoice, Line, Run
from billing.services.runs import issuing, runs
from common.errors import Refusal
from common.services.loading import KINDS, void
from ratchets.models import CapacityRevision
from ratchets.rules.replay.regimes import REGIMES
from register.signals import announce_registrations
from tests.billing.queries.cast import verified
from tests.market import LATER, SITE, bill, load

SITES = ("7100000008", "7100000019", "7100000020")
MONTHS = ("2025-10", "2025-11", "2025-12", "2026-01", "2026-02", "2026-03")
SHIPPERS = [{"code": code, "name": code} for code in ("AAA", "BBB")]
BLANK = dict.fromkeys(("shipper", "exit_zone", "class", "aq", "soq", "shq", "status"))


class Facts:
    """The test's own record of what stands, by kind and key. It never reads Pawl's."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.rows = {kind: {} for kind in ("tariffs", "rule-sets", "supply-points", "quantities", "capacity-revisions")}
        self.made = Counter()
        for mprn in SITES:
            self.put("supply-points", {**BLANK, **SITE, "mprn": mprn})

    def put(self, kind, row):
        load(kind, [row])
        self.rows[kind][tuple(row.get(column) for column in KINDS[kind].layout.key)] = row

    def disturb(self):
        kind = self.random.choice([*self.rows, "quantities", "quantities", "supply-points"])
        old = self.random.choice(list(self.rows[kind].items()) or [None])
        how = self.random.choice(["add", "add", "correct", "void"]) if old else "add"
        row = getattr(self, kind.replace("-", "_"))()
        try:
            if how == "add":
                self.put(kind, row)
            elif how == "correct":
                self.put(kind, row | {name: old[1][name] for name in (*KINDS[kind].layout.key, "mprn") if name in row})
            else:
                key = {{"mprn": "site"}.get(name, name): old[1][name] for name in KINDS[kind].layout.key if name in row}
                void(KINDS[kind].model.objects.get(**key), reason="At random")
                del self.rows[kind][old[0]]
        except Refusal:
            return
        self.made[how] += 1

    def day(self):
        return date(2025, 9, 20) + timedelta(self.random.randrange(150))

    def quantities(self):
        kwh, estimated = self.random.randrange(80_000, 240_000), self.random.random() < 0.1
        return {"mprn": self.random.choice(SITES), "gas_day": self.day(), "kwh": kwh, "estimated": estimated}

    def supply_points(self):
        change = self.random.choice(
            [
                {"shipper": "AAA"},
                {"shipper": "BBB"},
                {"aq": 700_000},
                {"class": 1},
                {"exit_zone": "SC1"},
                {"status": "shipperless"},
                {"soq": self.random.randrange(70_000, 160_000), "shq": 15_000},
            ]
        )
        return {**BLANK, "mprn": self.random.choice(SITES), "effective_from": self.day(), **change}

    def capacity_revisions(self):
        day = self.day()
        return {
            "reference": f"R{self.random.randrange(99)}",
            "mprn": self.random.choice(SITES),
            "requested_on": day,
            "soq": self.random.choice([70_000, 130_000, 300_000]),
            "effective_from": day + timedelta(self.random.randrange(20)),
        }

    def rule_sets(self):
        regime, pmc_rules = self.random.choice(list(REGIMES)), self.random.random() < 0.7
        return {"effective_from": self.day().replace(day=1), "regime": regime, "pmc_rules": pmc_rules}

    def tariffs(self):
        days = {"effective_from": self.day().replace(day=15), "effective_to": date(2026, 3, 31)}
        pence = f"0.0{self.random.randrange(100, 999)}"
        return {**days, "network": "EE", "exit_zone": "EA1", "code": "ECN", "pence": pence}


def netted():
    totals = Counter()
    charge = ("site", "invoice__shipper", "invoice__network", "due_in__month", "event", "code")
    for *key, pence in Line.objects.issued().values_list(*charge, "amount_pence"):
        totals[tuple(key)] += pence
    return {key: pence for key, pence in totals.items() if pence}


def issued():
    return [*Invoice.objects.issued().values(), *Line.objects.issued().values()]


def live_through(seed):
    load("shippers", SHIPPERS)
    facts, documents = Facts(seed), []
    for month in MONTHS:
        for _ in range(7):
            facts.disturb()
        for run_type in ("capacity", "amendment"):
            (draft,) = bill(month, only=run_type, draft=True)
            if month != MONTHS[-1]:
                facts.disturb()
            if facts.random.random() < 0.3:
                runs.discard(draft)
                bill(month, only=run_type)
            else:
                issuing.issue(draft, LATER)
        now = issued()
        assert all(row in now for row in documents)
        documents = now
    assert "will bill" not in verified()
    assert len(facts.made) == 3
    assert Line.objects.filter(invoice__run__type=Run.Type.AMENDMENT).count() > 10
    return facts.rows


def install(rows):
    load("shippers", SHIPPERS)
    registered = {mprn for mprn, _ in rows["supply-points"]}
    for kind, stored in rows.items():
        standing = [row for row in stored.values() if row.get("mprn") in (*registered, None)]
        if kind == "capacity-revisions":
            # A load would judge each request afresh, though it was sound when made and stands whatever came later.
            for row in standing:
                CapacityRevision.objects.create(site_id=row.pop("mprn"), **row)
            announce_registrations(dict.fromkeys(registered, date.min))
        elif standing:
            load(kind, standing)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_each_site_nets_to_what_a_fresh_installation_bills(db, seed):
    with transaction.atomic():
        rows, amended = live_through(seed), netted()
        transaction.set_rollback(True)

    assert not Run.objects.exists()
    install(rows)
    bill(MONTHS[0], MONTHS[-1], only="capacity")
    assert amended == netted()
