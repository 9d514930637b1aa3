"""Who may issue a draft, and the warnings of its date and of a network's details."""

from datetime import date

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError

from billing.models import Invoice, Run
from billing.services.runs import approval, drafts, issuing, runs, scheduled_runs
from common.backoffice import APPROVER, OPERATOR, url_of
from common.errors import Refusal
from common.services import jobs
from register.models import Network
from tests.market import bill, command, load, meter, register
from tests.screens import inputs, submit, words
from tests.shared_markets import shared_market

DECEMBER, TODAY = date(2025, 12, 1), date(2026, 1, 7)


@shared_market
def november():
    register()
    load("networks", [{"code": "EE", "address": "1 Road", "vat_number": "GB123456789", "bank_details": "11-11-11 1"}])
    bill("2025-11", as_of=date(2025, 12, 4), only="capacity")


@pytest.fixture(autouse=True)
def clock(november, db, at):
    at("2026-01-07T12:00Z")


def started(user):
    run = drafts.start("capacity", DECEMBER, TODAY, user)
    jobs.work_through(run.job)
    return Run.objects.get(pk=run.pk)


def pawl_bill(*options):
    return command("bill", "2025-12", "--type", "capacity", *options)[1]


def redirect_money(user=None, bank_details="99-99-99 9"):
    load("networks", [{"code": "EE", "bank_details": bank_details}], user=user)


@pytest.mark.parametrize("is_superuser", [False, True])
def test_whoever_started_a_draft_cannot_issue_it(client_as, is_superuser):
    maker, checker = client_as(OPERATOR, APPROVER, name="ann"), client_as(APPROVER, name="bob")
    User.objects.filter(username="ann").update(is_superuser=is_superuser)
    run = started(maker.user)
    page, why = maker.get(url_of(run)), "You started this draft, so another approver must issue it: bob."
    assert why in words(page) and url_of(run, "issue") not in page.text
    assert why in words(maker.post(url_of(run, "issue"), {"read": "on"}, follow=True))
    with pytest.raises(Refusal, match="You started"):
        issuing.issue(run, TODAY, maker.user)
    assert "is issued" in words(submit(checker, url_of(run, "issue"), read="on"))


@pytest.mark.parametrize("other", [{"is_active": False}, {"is_staff": False}])
def test_a_sole_approver_may(staff, other):
    maker = staff(OPERATOR, APPROVER)
    staff(OPERATOR)
    User.objects.filter(pk=staff(APPROVER).pk).update(**other)
    issuing.issue(run := started(maker), TODAY, maker)
    assert run.closed_by == maker


def test_making_it_again_passes_the_bar_to_a_person_but_not_to_a_command(staff):
    ann, bob = staff(OPERATOR, APPROVER, name="ann"), User.objects.create_superuser("bob")
    run = drafts.remake(started(ann), TODAY, bob)
    jobs.work_through(run.job)
    assert [bool(approval.why_not_issued_by(run, one)) for one in (ann, bob)] == [False, True]
    meter("2025-11-20", 150_000)
    pawl_bill("--draft")
    again = Run.objects.get(state="draft")
    assert again.created_by is None and approval.why_not_issued_by(again, bob)
    assert "started by bob, and issued by this command with no approver" in pawl_bill()


def test_a_job_does_not_issue_for_the_person_who_started_it(staff):
    staff(APPROVER)
    run = runs.begin("capacity", DECEMBER, TODAY, issue=True, user=staff(OPERATOR, APPROVER))
    assert jobs.work_through(run.job).state == "done"
    assert Run.objects.get(pk=run.pk).state == "draft"


def test_a_draft_names_who_changed_each_detail(staff, client_as):
    run = started(staff(OPERATOR))
    assert approval.changed_details(run) == []
    redirect_money(staff(OPERATOR, name="mal"))
    load("networks", [{"code": "EE", "vat_number": "GB987654321"}])
    load("networks", [{"code": "EE", "address": "2 Road"}], user=staff(OPERATOR, name="ann"))
    page = words(client_as(APPROVER).get(url_of(run)))
    assert "last invoice, PAWL-000001: from “11-11-11 1” to “99-99-99 9”, by mal on 7 Jan 2026." in page
    assert "to “GB987654321”, by a command (a test) on 7 Jan 2026." in page
    redirect_money(bank_details="11-11-11 1")
    assert len(approval.changed_details(run)) == 1
    Network.objects.update(vat_number="GB1")
    assert "with no record of who" in approval.changed_details(run)[0]


def test_a_change_up_to_the_moment_of_issue_must_be_read(staff, client_as):
    run, desk = started(staff(OPERATOR)), client_as(APPROVER)
    redirect_money()
    opened = inputs(desk.get(url_of(run, "issue")))
    redirect_money(bank_details="88-88-88 8")
    assert "88-88-88 8" in words(desk.post(url_of(run, "issue"), opened | {"read": "on"}))
    with pytest.raises(Refusal, match="A new warning"):
        drafts.issue(run, TODAY, desk.user, opened["cautions_seen"])
    assert Invoice.objects.issued().count() == 1
    submit(desk, url_of(run, "issue"), read="on")
    assert run.invoices.get().seller["bank_details"] == "88-88-88 8"


def test_the_command_warns_of_changed_details_until_they_have_been_invoiced(staff):
    redirect_money(staff(OPERATOR, name="mal"))
    assert ["by mal on" in pawl_bill(*options) for options in (["--draft"], [], [])] == [True, True, False]


@pytest.mark.parametrize(("changed", "state"), [(True, "draft"), (False, "issued")])
def test_the_schedule_leaves_changed_details_to_an_approver(settings, client_as, changed, state):
    settings.PAWL_SCHEDULED_RUNS = "issue"
    run = scheduled_runs.make_due(TODAY, TODAY)[0]
    if changed:
        redirect_money()
    assert jobs.work_through(run.job).state == "done"
    assert Run.objects.get(pk=run.pk).state == state
    assert ("left for an approver" in words(client_as(APPROVER).get(url_of(run)))) == changed


@pytest.mark.parametrize("day", ["2062-02-05", "2027-01-08"])
def test_nothing_is_issued_more_than_a_year_ahead(staff, day):
    with pytest.raises(CommandError, match=r"more than a year ahead\. Today is 7 Jan 2026"):
        pawl_bill("--as-of", day)
    assert Run.objects.count() == 1
    with pytest.raises(Refusal, match="more than a year ahead"):
        issuing.issue(started(staff(OPERATOR)), date.fromisoformat(day))


@pytest.mark.parametrize(("day", "warns"), [("2026-01-07", False), ("2026-01-08", True), ("2027-01-07", True)])
def test_any_other_future_date_is_warned_of(day, warns):
    assert ("is in the future: today is 7 Jan 2026" in pawl_bill("--as-of", day)) == warns
    assert Invoice.objects.latest("sequence").issued_on == date.fromisoformat(day)


def test_a_date_before_the_last_invoices_is_warned_of(at):
    at("2026-03-01T12:00Z")
    assert "before the date" not in pawl_bill()
    said = command("bill", "2026-01", "--type", "capacity", "--as-of", "2026-02-05")[1]
    assert "5 Feb 2026 is before the date of the last invoice, PAWL-000002 of 1 Mar 2026" in said
