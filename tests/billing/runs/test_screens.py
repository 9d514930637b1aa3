from datetime import date

from billing.models import Hold, Invoice, Run
from billing.services.runs import drafts
from common.backoffice import APPROVER, AUDITOR, FINANCE, OPERATOR, url_of
from common.calendar import month_of
from common.models import Job
from common.services import jobs
from settlement.models import DailyQuantity
from tests.billing.books import content, invoice, pdf_text
from tests.market import MPRN, bill, change, load, meter, register
from tests.screens import downloaded, inputs, list_url, listed, submit, words

NO_SOQ = "7100000109"


def january():
    return bill("2026-01", as_of=date(2026, 2, 2), only="capacity", draft=True)[0]


def send_the_rest_of_december():
    """A draft that rests on days with no actual has a caution."""
    sent = set(DailyQuantity.objects.values_list("gas_day", flat=True))
    days = [day for day in month_of(date(2025, 12, 1)) if day not in sent]
    load("quantities", [{"mprn": MPRN, "gas_day": day, "kwh": 50_000} for day in days])


def test_an_operator_starts_a_draft_and_watches_it_build(books, client_as):
    operator, start = client_as(OPERATOR), list_url(Run, "start")
    assert "can be made from 1 Mar 2026" in words(submit(operator, start, type="capacity", month="2026-02"))
    assert "The Capacity run for December 2025 has already been issued." in words(
        submit(operator, start, type="capacity", month="2025-12")
    )
    assert "is not a month" in words(submit(operator, start, month="January"))

    building = submit(operator, start, type="capacity", month="2026-01")
    assert "Waiting to start" in words(building) and b'http-equiv="refresh"' in building.content
    run = Run.objects.latest("pk")
    Job.objects.filter(pk=run.job_id).update(state="failed", error="The disk is full.")
    assert "The disk is full." in words(operator.get(url_of(run)))
    submit(operator, url_of(run, "retry"))
    run.refresh_from_db()
    jobs.work_through(run.job)
    built = operator.get(url_of(run))
    assert "Net £4,698.98 With VAT £5,638.78" in words(built) and b'http-equiv="refresh"' not in built.content
    assert "Capacity run for January 2026 1 invoice, £5,638.78" in words(client_as(APPROVER).get("/admin/"))

    assert "was discarded" in words(submit(operator, url_of(run, "discard")))
    assert Invoice.objects.count() == 2


def test_the_next_run_of_each_type_is_suggested(db):
    def suggested(as_of):
        return {name: f"{month:%Y-%m}" for name, month, _ in drafts.next_runs(as_of)}

    assert next(iter(suggested(date(2025, 12, 4)).items())) == ("capacity", "2025-11")
    register()
    bill("2025-10")
    bill("2025-11", "2026-01", only="capacity")
    # January has not closed out, and one amendment covers November too.
    assert suggested(date(2026, 2, 2)).items() >= {("capacity", "2026-02"), ("amendment", "2025-12")}


def test_a_large_movement_leads_to_its_sites_and_their_lines(books, client_as):
    change("2026-01-01", shipper="BBB")
    run, approver = january(), client_as(APPROVER)
    page = words(approver.get(url_of(run)))
    assert "AAA ZCA Shipper AAA · LDZ capacity £3,369.08 £0.00 −£3,369.08 −100.0%" in page
    assert "Invoices to BBB lack the shipper's address" in page
    assert "BBB Shipper BBB Large £0.00 £4,698.98 £4,698.98 New" in page
    sites = approver.get(url_of(run, "sites"), {"shipper": "AAA", "code": "ZCA"})
    assert f"{MPRN} £3,369.08 £0.00 −£3,369.08" in words(sites)
    assert "no such shipper" in words(approver.get(url_of(run, "sites"), {"shipper": "\0"}, follow=True))


def test_only_the_approver_issues_and_only_the_operator_discards(books, client_as):
    send_the_rest_of_december()
    run = january()
    for role, steps in ((OPERATOR, ["issue"]), (APPROVER, ["discard", "remake"]), (AUDITOR, ["issue", "discard"])):
        assert {client_as(role).post(url_of(run, step)).status_code for step in steps} == {403}
    assert client_as(FINANCE).get(url_of(run)).status_code == 403

    approver, operator = client_as(APPROVER), client_as(OPERATOR)
    opened = inputs(operator.get(url_of(run, "discard")))
    assert "is issued, with 1 invoice" in words(submit(approver, url_of(run, "issue")))
    assert "Someone changed this" in words(operator.post(url_of(run, "discard"), opened, follow=True))
    assert "not possible at this stage" in words(approver.post(url_of(run, "issue"), follow=True))
    run.refresh_from_db()
    assert (run.state, run.closed_by, invoice(3).issued_on) == ("issued", approver.user, date(2026, 2, 2))


def test_a_warning_that_arises_while_the_form_is_open_must_be_read(books, client_as):
    load("networks", [{"code": "EE", "vat_number": ""}])
    run, approver = january(), client_as(APPROVER)
    url = url_of(run, "issue")
    opened = approver.get(url)
    assert "network EE lack its vat_number" in words(opened)
    assert "tick this to go on" in words(approver.post(url, inputs(opened)))

    meter("2025-12-10", 120_000)
    again = approver.post(url, inputs(opened) | {"read": "on"})
    assert "Facts have changed since this draft" in words(again)
    assert Invoice.objects.issued().count() == 2
    assert "is issued" in words(approver.post(url, inputs(again) | {"read": "on"}, follow=True))


def test_making_a_draft_again_takes_in_the_changed_facts(books, client_as):
    send_the_rest_of_december()
    stale = january()
    meter("2025-12-10", 120_000)
    submit(client_as(OPERATOR), url_of(stale, "remake"))
    fresh = Run.objects.kept().get(month="2026-01-01")
    jobs.work_through(fresh.job)
    assert fresh != stale and drafts.cautions(fresh) == []
    assert fresh.invoices.get().lines.filter(code="SRA").exists()


def test_a_held_site_is_listed_with_its_cause_until_it_catches_up(books, client_as):
    register(NO_SOQ, 4, effective_from="2026-01-01", aq=12_000, soq=None, shq=None)
    run, operator = bill("2026-01", only="capacity")[0], client_as(OPERATOR)
    hold = Hold.objects.get()
    for url in ("/admin/", url_of(run), list_url(Hold), url_of(hold)):
        assert NO_SOQ in (page := words(operator.get(url))) and "has no load factor" in page
    assert [row["mprn"] for row in downloaded(operator.get(list_url(Hold, "export")))] == [NO_SOQ]

    register(NO_SOQ, 4, effective_from="2026-01-01", aq=12_000, soq=100, shq=None)
    bill("2026-01", only="amendment")
    assert (listed(operator, Hold), listed(operator, Hold, show="all", run=run.pk)) == ([], [hold])
    assert "Caught up" in words(operator.get(url_of(hold)))
    assert "Not billed before Capacity run for January 2026" in pdf_text(content(invoice(4), "pdf"))
