"""Every change shows its effect, and the effect is what is then billed."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest
from django.db import transaction

from billing.models import Line, Run
from billing.services.queries import concessions
from billing.services.runs import effects
from common.effect_wording import effect_lines
from common.effects import ARISES, BEFORE_CUT_OFF, BILLED, GOES, NOT_YET_BILLED, REPRICED, Effect, WaitingReads
from common.errors import Refusal
from common.models import Load
from common.roles import APPROVER, OPERATOR
from common.services import jobs, loading
from common.services.jobs import no_progress
from pawl.rebuild import rebuild
from ratchets.models import CapacityRevision, Ratchet, RatchetVersion
from ratchets.services.replay.versions import history_of
from register.services.sites.aq_changes import NewAq, set_aqs
from settlement.models import DailyQuantity
from settlement.models.meters import Meter
from tariffs.models import Tariff
from tests.billing.queries.cast import in_hand
from tests.billing.reconciliation import winter
from tests.market import MPRN, bill, change, command, load, meter, register, revise, use_regime
from tests.settlement.ldz import FLAT, HOUSE
from tests.settlement.reads import site

TODAY = date(2026, 2, 10)


@pytest.fixture
def billed(freeze):
    """A ratchet of 20 December, billed with January's capacity."""
    freeze(TODAY)
    register()
    meter("2025-12-20", 150_000)
    bill("2025-11", "2026-01", as_of=TODAY, only="capacity")
    return Ratchet.objects.get()


def on_the_ledger():
    lines = Line.objects.issued().exclude(site=None)
    found = Counter()
    for shipper, code, run_type, pence in lines.values_list(
        "invoice__shipper", "code", "invoice__run__type", "amount_pence"
    ):
        found[shipper, code, BILLED if run_type == Run.Type.AMENDMENT else NOT_YET_BILLED] += pence
    return found


def shown(*found):
    sums = Counter()
    for one in (one for effect in found for one in effect.charges):
        sums[one.shipper, one.code, one.status] += one.difference_pence
    return {key: pence for key, pence in sums.items() if pence}


def moved(before, after):
    return {key: after[key] - before[key] for key in {*before, *after} if after[key] != before[key]}


def test_a_multiplier_corrected_from_1_to_10_shows_its_20_ratchets_before_and_after(freeze, tmp_path):
    freeze(site.TODAY)
    site.site(meter={"multiplier": 1})
    used = [2_000 + 10 * day for day in range(20)]  # Ten kWh each, and then a hundred.
    site.send(*(site.read(day + 1, sum(used[:day])) for day in range(21)))
    bill("2025-12", as_of=site.TODAY, only="capacity")
    file = tmp_path / "meters.csv"
    row = {"mprn": MPRN, "effective_from": "2025-04-01", **site.PLAIN, "multiplier": 10}
    file.write_text(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n")

    preview, _ = command("load", "meters", file, "--dry-run")
    assert not Ratchet.objects.exists() and not RatchetVersion.objects.exists() and Meter.objects.get().multiplier == 1
    result, _ = command("load", "meters", file)

    pence = sum(Ratchet.objects.values_list("amount_pence", flat=True))
    assert Ratchet.objects.count() == 20 and pence > 0
    assert preview.splitlines()[1] == f"20 ratchets arise: +£{pence / 100:,.2f}."
    assert preview.splitlines()[1:] == result.splitlines()[1:-1]
    kept = Load.objects.filter(kind="meters").latest("pk")
    assert (kept.changed, Effect.from_json(kept.effect).ratchets_that(ARISES)) == (1, (20, pence))
    assert (Meter.history.count(), RatchetVersion.objects.filter(load=kept).count()) == (2, 20)


def test_a_void_is_a_load_that_can_be_tried_first(billed, staff):
    quantity, loads = DailyQuantity.objects.get(), Load.objects.count()

    tried = loading.void(quantity, reason="A test reading.", dry_run=True)
    assert (DailyQuantity.objects.count(), Load.objects.count()) == (1, loads)
    done = loading.void(quantity, reason="A test reading.", user=staff(name="olive"))

    assert done.effect == tried.effect == Effect.from_json(Load.objects.get(voided=1).effect)
    assert done.effect.ratchets_that(GOES) == (1, -billed.amount_pence)
    assert DailyQuantity.history.get(history_type="-").load_id == done.load.pk
    assert [(one.change.outcome, str(one.user), one.reason) for one in history_of(billed)] == [
        (GOES, "olive", "A test reading."),
        (ARISES, "None", "a test"),
    ]


@pytest.mark.slow
def test_an_earlier_change_that_is_not_yet_amended_is_not_counted_again(billed):
    before = on_the_ledger()
    first, second = meter("2025-12-20", 130_000).effect, meter("2025-12-20", 120_000).effect
    bill("2026-01", as_of=TODAY, only="amendment")

    assert second.ratchets_that(REPRICED)[0] == 1 and first.total_pence(BILLED) < second.total_pence(BILLED) < 0
    assert moved(before, on_the_ledger()) == {
        key: pence for key, pence in shown(first, second).items() if BILLED in key
    }


def test_waiting_reads_are_counted_when_what_they_lacked_comes(freeze):
    freeze(site.TODAY)
    register()
    site.fit()
    assert site.send(site.read(1, 0), site.read(2, 50_000), site.read(3, 90_000_000))[1:] == ["NO_CV", "NO_CV"]

    assert site.cvs().effect.waiting_reads == [WaitingReads("AAA", accepted=1, rejected=1)]


@pytest.mark.slow
def test_a_month_before_the_cut_off_stands(billed):
    effect = load("quantities", [{"mprn": MPRN, "gas_day": "2025-12-20", "kwh": 1}], as_of=date(2029, 6, 1)).effect

    assert effect.total_pence(BILLED) == 0 > effect.total_pence(BEFORE_CUT_OFF)
    assert effect.stands == ["Months before April 2026 are before the cut-off, so they stand as billed."]


@pytest.mark.slow
def test_a_closed_days_allocation_stands_and_its_energy_is_reconciled(freeze):
    freeze(TODAY)
    winter.build()
    bill("2025-11", "2025-12", as_of=TODAY)
    before = on_the_ledger()

    effect = meter("2025-12-20", 9_338).effect
    bill("2026-01", as_of=TODAY, only="capacity")
    billed_between = on_the_ledger()
    winter.amend("2026-01", as_of=TODAY)

    assert effect.stands[0].startswith("Gas days up to 31 Dec 2025 have closed out, so their allocation stands.")
    assert shown(effect)["AAA", "GRE", BILLED] == 2_000 * 4 and before != billed_between
    assert moved(billed_between, on_the_ledger()) == shown(effect)


@pytest.mark.slow
def test_a_change_too_large_to_price_says_so_and_still_counts_its_ratchets(billed, monkeypatch):
    register(FLAT)
    meter("2025-12-21", 140_000, FLAT)
    monkeypatch.setitem(effects.MOST_SITES, effects.CHARGES, 1)
    monkeypatch.setattr(effects, "RATCHETS_LISTED", 1)
    was = sum(Ratchet.objects.values_list("amount_pence", flat=True))

    effect = use_regime("standard").effect

    now = sum(Ratchet.objects.values_list("amount_pence", flat=True))
    assert (effect.ratchets_that(REPRICED), len(effect.ratchets), effect.charges) == ((2, now - was), 1, [])
    assert [run.month.month for run in effect.unpriced_runs] == [11, 12, 1] and effect.moves_money
    assert "more than 1 sites, so only its ratchets are priced" in effect.left_out[0]


def test_the_ratchets_listed_are_those_that_move_most_pounds(billed, monkeypatch):
    monkeypatch.setattr(effects, "RATCHETS_LISTED", 2)
    peaks = {21: 150_010, 22: 150_020, 23: 160_000, 24: 160_010, 25: 160_020, 26: 190_000, 27: 190_010}
    rows = [{"mprn": MPRN, "gas_day": f"2025-12-{day}", "kwh": kwh} for day, kwh in peaks.items()]

    effect = load("quantities", rows).effect

    assert (effect.ratchets_that(ARISES)[0], [one.gas_day.day for one in effect.ratchets]) == (7, [23, 26])
    said = effect_lines(effect)
    assert "The charges include the ratchets, so do not add the two." in said
    assert any(line.startswith("  Capacity, January 2026") and line.endswith("(to be amended)") for line in said)


def test_so_does_a_file_too_long_to_be_written_twice(billed, monkeypatch):
    monkeypatch.setattr("common.services.effects.MOST_ROWS_UNDONE", 0)

    effect = meter("2025-12-20", 90_000).effect

    assert (effect.ratchets_that(GOES)[0], effect.charges, len(effect.unpriced_runs)) == (1, [], 2)
    assert "rows, so only its ratchets are priced" in effect.left_out[0] and Ratchet.objects.get().withdrawn


def test_a_site_that_would_be_held_is_named(billed):
    rates = Tariff.objects.filter(network="EE", code="ECN", exit_zone="EA1", effective_from__lte=TODAY)

    effect = loading.void(rates.latest("effective_from"), reason="Wrong.").effect

    assert effect.warnings[0].startswith(f"{MPRN} would be held in the capacity run for November 2025.")


def test_a_load_that_moves_nothing_is_written_once_and_prices_nothing(billed, monkeypatch):
    monkeypatch.setattr(effects, "positions", None)

    assert not meter("2026-01-05", 90_000).effect


def test_a_rebuild_that_changes_a_ratchet_is_in_its_history(billed):
    rebuild(no_progress)
    assert len(history_of(billed)) == 1
    Ratchet.objects.update(amount_pence=1)

    rebuild(no_progress)

    latest = history_of(billed)[0]
    assert (latest.reason, latest.change.difference_pence) == ("The books were rebuilt", billed.amount_pence - 1)


def test_a_job_that_changes_a_ratchet_is_named_in_its_history(billed, staff, monkeypatch):
    kind = jobs.JobKind(
        "an-aq", lambda job, shard: set_aqs([(MPRN, NewAq(date(2025, 12, 1), 500_000))]), writes_facts=True
    )
    monkeypatch.setitem(jobs.KINDS, kind.name, kind)

    jobs.work_through(jobs.submit(kind, "AQs of November 2025", {}, user=staff(name="olive")))

    latest = history_of(billed)[0]
    assert (latest.change.outcome, latest.reason, str(latest.user)) == (REPRICED, "AQs of November 2025", "olive")


def test_a_waived_ratchet_that_goes_moves_only_the_capacity(billed, staff):
    operator, approver = staff(OPERATOR), staff(APPROVER)
    waiver = concessions.propose_waiver(in_hand(billed, operator, TODAY), operator, TODAY, reason="A fire")
    concessions.approve(waiver, approver, TODAY)

    effect = meter("2025-12-20", 90_000).effect

    assert effect.ratchets[0].waived and effect.ratchets_that(GOES) == (1, 0)
    assert {one.code for one in effect.charges} == {"ZCA", "CCA", "ECN"}


def random_change(chance):
    mprn, day = chance.choice([MPRN, MPRN, FLAT]), date(2025, 11, 1) + timedelta(chance.randrange(95))

    def void(model):
        found = list(model.objects.order_by("pk"))
        return loading.void(chance.choice(found), reason="Wrong.") if found else meter(day, 130_000)

    def tariff():
        row = Tariff.objects.filter(network="EE", code="ECN", exit_zone="EA1", effective_from__lte=day).latest(
            "effective_from"
        )
        dates = {"effective_from": row.effective_from, "effective_to": row.effective_to}
        return load(
            "tariffs",
            [{"network": "EE", "code": "ECN", "exit_zone": "EA1", "pence": f"0.0{chance.randrange(10, 99)}", **dates}],
        )

    return chance.choice(
        [
            *[lambda: meter(day, chance.randrange(60_000, 330_000), mprn)] * 3,
            lambda: meter("2025-12-20", chance.randrange(90_000, 200_000)),
            lambda: revise(day, chance.choice([60_000, 120_000, 400_000]), f"R{chance.randrange(10**6)}", mprn),
            lambda: change(day, mprn, shipper=chance.choice(["AAA", "BBB"])),
            lambda: change(day, mprn, aq=chance.choice([500_000, 30_000_000])),
            lambda: use_regime(chance.choice(["standard", "0619A", "0619", "0619B"])),
            lambda: void(DailyQuantity),
            lambda: void(CapacityRevision),
            tariff,
        ]
    )()


def billed_to_the_end():
    """The ledger once the issued months are amended, and the months that an effect looks ahead to are billed."""
    with transaction.atomic():
        bill("2026-01", only="amendment")
        bill("2026-02", "2026-04", only="capacity")
        found = on_the_ledger()
        transaction.set_rollback(True)
    return found


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_the_effect_shown_is_the_change_in_what_is_then_billed_and_amended(freeze, seed):
    chance, effects_seen = random.Random(seed), 0
    freeze(TODAY)
    register()
    register(FLAT, shipper="BBB")
    meter("2025-12-20", 150_000)
    bill("2025-11", "2026-01", as_of=TODAY, only="capacity")
    before = billed_to_the_end()
    for _ in range(5):
        try:
            effect = random_change(chance).effect
        except Refusal:
            continue
        after = billed_to_the_end()
        assert shown(effect) == moved(before, after)
        before, effects_seen = after, effects_seen + bool(effect.charges)
    assert effects_seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_so_it_is_with_commodity_and_reconciliation(freeze, seed):
    chance = random.Random(seed)
    freeze(TODAY)
    winter.build()
    winter.read(HOUSE, {"2025-11-01": 0, "2025-12-01": 7_000})
    bill("2025-11", "2025-12", as_of=TODAY)
    bill("2026-01", as_of=TODAY, only="capacity")
    before = billed_to_the_end()
    for kind in chance.sample(range(4), 4):
        day = date(2025, 11, 2) + timedelta(chance.randrange(55))
        effect = [
            lambda day: meter(day, chance.randrange(5_000, 150_000)),
            lambda day: change(day, MPRN, aq=chance.choice([500_000, 600_000])),
            lambda day: load("prices", [{"gas_day": day.replace(month=11, day=min(day.day, 30)), "sap": 9}]),
            lambda day: load("reads", [{"mprn": HOUSE, "read_date": "2025-12-01", "index": 7_000 + 9 * day.day}]),
        ][kind](day).effect
        after = billed_to_the_end()
        assert shown(effect) == moved(before, after) != {}
        before = after
