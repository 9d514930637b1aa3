import pytest

from common.periods import Period
from common.services import jobs, schedule
from pawl.scheduler import tick
from ratchets.models import Accrual, CapacityRevision, Quotation, RevisionStep
from ratchets.services.revisions import quotations, revisions
from ratchets.services.revisions.deadlines import check_deadlines
from ratchets.services.revisions.revision_status import status_of
from ratchets.tasks import check_referrals
from register.models import Notice
from tests import market
from tests.market import MPRN
from tests.ratchets.revisions.referrals import ASKED, TOKEN, assess, day, operator, premium, quoted, refer, told
from tests.shared_markets import shared_market

pytestmark = pytest.mark.usefixtures("site")


@shared_market
def site():
    market.register()


def begin(on):
    """The schedule's first day."""
    jobs.submit(schedule.DAILY, "Daily work", {"day": on, "as_of": on}, key=f"daily:{on}")


def watch_twice(*days):
    for on in days:
        check_deadlines(day(on))
        check_deadlines(day(on))


def news():
    return [
        (str(notice.day), notice.kind[9:]) for notice in Notice.objects.order_by("pk") if notice.kind[:9] == "revision-"
    ]


def test_the_step_is_on_the_schedule():
    assert check_referrals in [step.work for step in schedule.steps()]


def test_a_window_is_opened_accrued_flagged_and_closed_once():
    begin("2025-11-01")
    revision = refer()
    watch_twice("2025-11-03", "2025-11-04", "2025-11-19")
    assert (Accrual.objects.get().days_charged, Accrual.objects.get().premium_pence) == (12, premium(12))
    watch_twice("2025-11-20", "2025-11-21")
    assess(revision, "approved", "2025-11-21")
    watch_twice("2025-11-22", "2025-11-23")
    assert news() == [
        ("2025-11-04", "window-opened"),
        ("2025-11-20", "overdue"),
        ("2025-11-21", "approved"),
        ("2025-11-22", "window-closed"),
    ]
    assert "£2,033.36, for 14 days" in Notice.objects.get(kind="revision-window-closed").body
    assert Accrual.objects.get().premium_pence == premium(14) == 203_336


def test_days_caught_up_late_do_not_undo_or_contradict_what_was_done_meanwhile():
    begin("2025-11-01")
    assess(refer(), "approved", "2025-11-21")
    for on in Period(day("2025-11-02"), day("2025-11-24")):
        check_deadlines(on)
        assert Accrual.objects.get().premium_pence == premium(14)
    assert told() == ["approved", "window-opened", "window-closed"]


def test_a_day_that_was_missed_is_made_good_by_the_next():
    begin("2025-11-01")
    assess(refer(), "rejected", "2025-11-06")
    watch_twice("2025-11-10", "2025-11-04")
    assert told() == ["rejected", "window-opened", "window-closed"]


def test_an_acceptance_opens_a_closed_window_again():
    begin("2026-01-13")
    revision = quoted()
    watch_twice("2026-01-13", "2026-01-14")
    quotations.accept(revision, by=TOKEN, as_of=day("2026-02-20"))
    watch_twice("2026-02-21")
    assert news()[2:] == [("2026-01-14", "window-closed"), ("2026-02-21", "window-opened")]
    assert Accrual.objects.get().days_charged == 50


def test_a_quotation_expires_after_ninety_days_and_again_after_a_correction():
    begin("2026-03-01")
    revision = quoted()
    watch_twice("2026-03-08")
    assert Quotation.objects.get().expired_on is None
    watch_twice("2026-03-09")
    step = revision.steps.last()
    assert (Quotation.objects.get().expired_on, step.kind, step.actor) == (day("2026-03-09"), "expired", "the schedule")
    market.revise("2025-11-03", ASKED, revision.reference, quoted_on="2025-12-10")
    assert Quotation.objects.get().expired_on is None
    watch_twice("2026-03-10", "2026-03-11")
    assert news()[2:] == [("2026-03-09", "expired"), ("2026-03-11", "expired")]


def test_the_shipper_is_told_when_a_ratchet_makes_its_revision_lapse_and_when_that_is_undone():
    begin("2026-02-01")
    revision = revisions.request(MPRN, 120_000, by=TOKEN, as_of=day("2026-02-02"), effective_from=day("2026-03-01"))
    market.meter("2026-02-10", 130_000)
    watch_twice("2026-02-11", "2026-02-12")
    found = status_of(revision, day("2026-02-12"))
    assert (found.state, found.steps) == ("lapsed", ("withdraw",))
    assert "The ratchet of 10 Feb 2026 raised the SOQ to 130,000" in Notice.objects.get(kind="revision-lapsed").body
    market.meter("2026-02-10", 90_000)
    watch_twice("2026-02-13")
    assert told() == ["lapsed", "reinstated"]


def test_history_is_recorded_without_a_notice():
    market.load_winter()
    begin("2026-06-01")
    watch_twice("2026-06-01", "2026-06-02")
    assert news() == []
    assert list(RevisionStep.objects.values_list("revision__reference", "kind")) == [("R25-0", "expired")]
    assert Accrual.objects.count() == CapacityRevision.objects.filter(fate__referred=True).count() == 6
    assert Accrual.objects.get(revision__reference="R23-0").premium_pence == 145_240 + 13_228


def test_history_loaded_long_after_the_schedule_began_is_not_news_either():
    begin("2025-04-01")
    market.revise("2025-11-03", ASKED, outcome="site-works", decided_on="2025-11-19", quoted_on="2025-12-08")
    watch_twice("2026-06-01")
    assert news() == []


def test_the_stored_premium_follows_a_late_quantity():
    refer()
    check_deadlines(day("2025-11-10"))
    market.meter("2025-11-01", 250_000)
    accrual = Accrual.objects.get()
    assert (accrual.premium_pence, accrual.days_charged, accrual.days_waived) == (0, 0, 5)


def test_a_new_shipper_hears_only_of_its_own_premium():
    begin("2025-11-20")
    revision = refer()
    market.change("2025-11-11", shipper="BBB")
    revisions.assess(revision, "approved", by=operator(), as_of=day("2025-11-19"))
    check_deadlines(day("2025-11-20"))
    assert "£1,016.68, for 7 days" in Notice.objects.get(kind="revision-window-closed", shipper="BBB").body


def test_a_request_that_ended_before_the_site_left_is_no_news_to_its_next_shipper():
    begin("2025-11-01")
    assess(refer(), "rejected", "2025-11-06")
    market.change("2025-11-07", shipper="BBB")
    check_deadlines(day("2025-11-07"))
    assert (told("AAA"), told("BBB")) == (["rejected", "window-opened", "window-closed"], [])
    assert "for 3 days" in Notice.objects.get(kind="revision-window-closed").body


def test_a_notice_of_a_missed_day_bears_the_day_on_which_it_was_made(monkeypatch):
    monkeypatch.setattr(schedule, "STEPS", {one.name: one for one in schedule.steps() if one.work is check_referrals})
    refer()
    tick(day("2025-11-03"))
    tick(day("2025-11-06"))
    assert news() == [("2025-11-06", "window-opened")]
