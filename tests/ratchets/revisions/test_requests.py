from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from common.services.loading import void
from ratchets.models import CapacityRevision
from ratchets.services.replay.replays import replay_of
from ratchets.services.revisions import revisions
from ratchets.services.revisions.revision_status import status_of, statuses_of
from tests import market
from tests.market import MPRN
from tests.ratchets.revisions.referrals import (
    ASKED,
    TOKEN,
    assess,
    day,
    ldz_daily,
    operator,
    pence,
    premium,
    quoted,
    refer,
    refused,
    told,
)
from tests.shared_markets import shared_market

TODAY = day("2025-11-03")


pytestmark = pytest.mark.usefixtures("site")


@shared_market
def site():
    market.register()


def ask(soq, mprn=MPRN, as_of=TODAY, by=TOKEN, **more):
    return revisions.request(mprn, soq, by=by, as_of=as_of, **more)


def test_a_request_up_to_the_cap_waits_for_its_day_and_is_then_applied():
    revision = ask(200_000, effective_from=day("2025-11-10"))
    before, after = (status_of(revision, day(on)) for on in ("2025-11-09", "2025-11-10"))
    assert (before.state, before.steps, before.window) == ("requested", ("withdraw",), None)
    assert (after.state, after.steps) == ("applied", ())


def test_one_kwh_above_the_cap_is_referred():
    assert status_of(ask(200_001), TODAY).state == "referred"


@pytest.mark.parametrize(
    ("soq", "more", "code", "field", "says"),
    [
        (59_999, {}, "soq_outside_shq", "soq", "60,000 to 360,000"),
        (360_001, {}, "soq_outside_shq", "soq", "4 to 24 times"),
        (150_000, {"shq": 6_000}, "soq_outside_shq", "soq", "24,000 to 144,000"),
        (90_000, {"effective_from": day("2026-02-01")}, "reduction_out_of_season", "soq", "October to January"),
        (150_000, {"effective_from": TODAY}, "too_soon", "effective_from", "4 Nov 2025"),
        (150_000, {"effective_from": day("2205-11-04")}, "too_far_ahead", "effective_from", "3 Nov 2027"),
        (0, {}, "invalid", "soq", "from 1 to"),
        (150_000, {"shq": 10**30}, "invalid", "shq", "from 1 to"),
        (150_000, {"mprn": "7100000109"}, "unknown", "mprn", "no supply point"),
        (150_000, {"as_of": day("2025-03-01")}, "not_live_dm", "mprn", "1 Mar 2025"),
    ],
)
def test_a_request_is_refused_with_its_reason(soq, more, code, field, says):
    refusal = refused(ask, soq, **more)
    assert (refusal.code, refusal.field) == (code, field)
    assert says in str(refusal)
    assert not CapacityRevision.objects.exists()


@pytest.mark.parametrize("change", [{"class": 4}, {"status": "ended"}, {"status": "shipperless"}])
@pytest.mark.parametrize("from_day", ["2025-11-01", "2025-11-04"])
def test_the_site_must_be_live_and_dm_both_today_and_when_it_takes_effect(change, from_day):
    market.change(from_day, **change)
    assert refused(ask, 150_000).code == "not_live_dm"


def test_no_request_is_taken_while_a_referral_is_open_but_an_expired_quotation_frees_the_site():
    first = quoted()
    refusal = refused(ask, 150_000, as_of=day("2026-03-08"))
    assert refusal.code == "referral_open"
    assert first.reference in str(refusal)
    assert ask(150_000, as_of=day("2026-03-09")).fate.takes_effect_on == day("2026-03-10")


def test_a_reference_is_never_one_that_was_loaded_or_voided():
    market.revise("2025-10-01", 110_000, reference=f"cr-{MPRN}-02")
    first = ask(120_000)
    void(first, reason="Entered twice.")
    assert (first.reference, ask(120_000).reference) == (f"CR-{MPRN}-03", f"CR-{MPRN}-04")


def test_the_shipper_is_told_of_a_request_only_if_it_was_made_for_it():
    ask(110_000)
    assert told() == []
    ask(120_000, by=operator())
    assert told() == ["requested"]


def test_the_preview_gives_the_change_in_capacity_charges_and_only_reads():
    with CaptureQueriesContext(connection) as queries:
        found = revisions.preview(MPRN, 150_000, as_of=TODAY)
    assert {query["sql"].lstrip("(").split()[0] for query in queries} == {"SELECT", "WITH"}
    assert not any("advisory" in query["sql"] for query in queries)
    a_day = ldz_daily(150_000) - ldz_daily(100_000) + 50_000 * Decimal("0.0307")
    assert (found.referred, found.cap, found.soq_before, found.waiting) == (False, 200_000, 100_000, None)
    assert (found.daily_change_pence, found.annual_change_pence) == (pence(a_day), pence(365 * a_day))
    assert found.crc_pence == 0


def test_the_preview_shows_the_crc_that_is_then_charged():
    ask(70_000, as_of=day("2025-10-14"))
    found = revisions.preview(MPRN, 90_000, as_of=day("2026-01-25"), effective_from=day("2026-02-01"))
    assert found.crc_pence == pence(109 * (ldz_daily(90_000) - ldz_daily(70_000)))
    assert found.crc.explain().period["from"] == "2025-10-15"
    ask(90_000, as_of=day("2026-01-25"), effective_from=day("2026-02-01"))
    assert [event.amount_pence for event in replay_of(MPRN, market.LATER).events] == [found.crc_pence]


def test_the_preview_of_a_referral_prices_a_day_and_12_and_48_days():
    found = revisions.preview(MPRN, ASKED, as_of=TODAY)
    waiting = found.waiting
    assert (found.referred, found.takes_effect_on) == (True, day("2025-11-20"))
    assert (waiting.day_12, waiting.day_48) == (day("2025-11-19"), day("2026-01-13"))
    amounts = waiting.per_day_pence, waiting.to_day_12.amount_pence, waiting.to_day_48.amount_pence
    assert amounts == (premium(1), premium(12), premium(19, 21, 8))


def test_the_preview_names_a_pending_revision_that_would_lapse():
    pending = ask(120_000, effective_from=day("2026-03-01"))
    assert revisions.preview(MPRN, 150_000, as_of=TODAY).lapses == [pending.reference]


def test_a_missing_tariff_leaves_the_cost_unknown_and_the_request_possible():
    found = revisions.preview(MPRN, ASKED, as_of=day("2027-04-05"))
    assert "no ZCO tariff" in found.unpriced
    assert (found.annual_change_pence, found.crc_pence, found.waiting.to_day_12.amount_pence) == (None, None, None)
    assert status_of(refer("2027-04-05"), day("2027-04-07")).premium.amount_pence is None


def test_many_revisions_take_no_more_queries_than_one():
    def queries():
        listed = list(CapacityRevision.objects.all())
        with CaptureQueriesContext(connection) as made:
            found = statuses_of(listed, day("2025-12-09")).values()
            assert all(one.premium.amount_pence and (one.steps, one.wait, one.window_closes_on) for one in found)
        return len(made)

    assess(refer(), "approved", "2025-11-19")
    one = queries()
    for mprn in ("7100000109", "7100000210", "7100000311"):
        market.register(mprn)
        quoted(mprn)
    assert queries() == one == 7
