from datetime import date

import pytest

from billing.models import Revisit
from billing.services.queries import concessions, corrections
from billing.services.queries.correctable_facts import GROUNDS
from billing.services.queries.corrections import Edit
from common.effects import BEFORE_CUT_OFF, BILLED, NOT_YET_BILLED, Effect
from ratchets.models import Ratchet
from register.models import Notice
from settlement.models import DailyQuantity
from tariffs.models import Tariff
from tests.billing.queries.cast import TODAY, amend, in_hand, line, raised, refused, verified
from tests.market import change, meter


def quantity(kwh):
    return Edit(GROUNDS["quantities"].rows, {"kwh": kwh}, DailyQuantity.objects.get(gas_day="2025-12-20"))


@pytest.fixture
def query(billed, operator):
    return in_hand(billed, operator)


def test_a_trial_shows_every_later_charge_and_changes_nothing(query, operator):
    meter("2026-01-10", 170_000)
    logged = Revisit.objects.count()
    effect = corrections.try_out(query, quantity(90_000), operator, TODAY)

    found = [(one.month.month, one.code, one.difference_pence, one.status) for one in effect.charges]
    assert [row for row in found if row[1] in ("ZCA", "SRA")] == [
        (1, "ZCA", -117_335, BILLED),
        (1, "SRA", -348_220, BILLED),
        (2, "SRA", 465_555, NOT_YET_BILLED),
    ]
    first, second = effect.ratchets
    assert (first.after, second.before.soq_before, second.after.soq_before) == (None, 150_000, 100_000)
    assert Effect.from_json(effect.as_json()) == effect
    assert (Ratchet.objects.not_withdrawn().count(), Revisit.objects.count()) == (2, logged)


@pytest.mark.slow
def test_what_was_shown_is_what_is_billed_and_only_that_names_the_query(query, operator):
    change("2025-12-01", aq=700_000)
    change("2025-12-10", aq=20_000_000)
    edit = Edit(GROUNDS["quantities"].rows, None, DailyQuantity.objects.get())
    effect = corrections.try_out(query, edit, operator, TODAY)
    corrections.apply(query, edit, operator, TODAY, reason="A test reading.", shown=effect.digest)

    lines = amend("2026-02")
    assert sum(one.amount_pence for one in lines if one.reference == "Q-000001") == effect.total_pence(BILLED)
    assert effect.total_pence(BILLED) == -694_950
    assert {one.due_in.month for one in lines if not one.reference} == {date(2025, 12, 1)}
    assert DailyQuantity.history.first().history_change_reason == "Query Q-000001: A test reading."
    assert "will credit £6,949.50 before VAT" in Notice.objects.get(subject__endswith="has a correction").body
    meter("2025-12-20", 150_000)
    assert {one.reference for one in amend("2026-03")} == {""}
    verified()


def test_a_correction_is_refused_if_its_effect_has_moved_or_it_changes_nothing(query, operator):
    shown = corrections.try_out(query, quantity(90_000), operator, TODAY).digest
    meter("2026-01-10", 170_000)
    apply = corrections.apply
    assert refused(apply, query, quantity(90_000), operator, TODAY, reason="x", shown=shown) == "stale"
    assert refused(apply, query, quantity(150_000), operator, TODAY, reason="x") == "no_change"
    assert refused(apply, query, quantity(-1), operator, TODAY, reason="x") == "file_refused"
    assert refused(apply, raised(line("ZCA")), quantity(1), operator, TODAY, reason="x") == "illegal_step"
    assert (DailyQuantity.objects.earliest("gas_day").kwh, query.corrections.count()) == (150_000, 0)


def test_a_trial_shows_the_credit_that_it_would_use_up(query, operator, approver):
    concessions.approve(
        concessions.propose_credit(query, line("SRA"), 500, operator, TODAY, reason="x"), approver, TODAY
    )
    effect = corrections.try_out(query, quantity(1), operator, TODAY)
    assert [(one.before_pence, one.after_pence) for one in effect.charges if one.code == "ADJ"] == [(-500, 0)]


def test_a_trial_warns_of_a_hold_and_of_the_cut_off(query, operator):
    rate = Tariff.objects.get(code="ECN", exit_zone="EA1", effective_from__lte=TODAY, effective_to__gte=TODAY)
    effect = corrections.try_out(query, Edit(GROUNDS["tariffs"].rows, None, rate), operator, TODAY)
    assert effect.charges == []
    assert effect.warnings[0].startswith("The site would be held in the capacity run for December 2025.")
    late = corrections.try_out(query, quantity(1), operator, date(2029, 4, 1))
    assert (late.total_pence(BILLED), late.total_pence(BEFORE_CUT_OFF)) == (0, -694_950)
