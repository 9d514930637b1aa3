"""A query is bounded by its charge, by other queries on that charge, and by the invoice's due date."""

from datetime import date

import pytest

from billing.models import Line
from billing.models.queries import Query
from billing.services.accounts.withheld import withheld_pence
from billing.services.queries import concessions, limits, queries
from common.backoffice import url_of
from common.periods import DAY
from common.roles import OPERATOR
from register.models import Notice
from tests.api.client import Api, problem
from tests.billing.queries.cast import SHIPPER, TODAY, amend, in_hand, line, raised, refused, stored, taken
from tests.market import meter, report
from tests.screens import submit, words

DUE = date(2026, 2, 18)
LATE = DUE + DAY * 51
SRA_PENCE = 348_220


@pytest.mark.parametrize(("day", "withheld"), [(DUE, 12_000), (DUE + DAY, 0)])
@pytest.mark.parametrize("on_line", [True, False])
def test_only_a_query_raised_by_the_due_date_withholds(billed, on_line, day, withheld):
    invoice = line("SRA").invoice
    assert invoice.due_on == DUE
    query = raised(line("SRA") if on_line else billed, day, amount_pence=10_000)
    assert withheld_pence(LATE).get(invoice.pk, 0) == withheld
    assert limits.too_late_for(query) == [invoice] * (not withheld)
    assert ("withholds no payment" in Notice.objects.get(kind="query-updated").body) == (not withheld)


def test_one_letter_queries_leave_an_overdue_debt_overdue(billed, freeze):
    freeze(LATE)
    api, invoice = Api(), line("SRA").invoice

    def books():
        return report("aged-debt"), report("statement"), api.all("invoices/")

    before = books()
    assert {one["status"] for one in before[2]} == {"overdue"}
    subjects = [{"line": one.pk} for one in invoice.lines.filter(event="")]
    for subject in (*subjects, {"ratchet": billed.pk}):
        answer = api.post("queries/", {**subject, "reason": "x"}).json()
        assert answer["too_late_for"] == [invoice.number]
        assert f"after {invoice} fell due on 18 Feb 2026, so it withholds no payment" in answer["warnings"][0]
    assert sum(query.amount_pence for query in Query.objects.live()) == invoice.net_pence
    assert books() == before


def test_an_operator_is_told_that_a_query_is_late_or_a_second(billed, freeze, client_as):
    freeze(LATE)
    desk, address = client_as(OPERATOR), "/admin/billing/query/raise-query/"
    assert "so it withholds no payment" in words(submit(desk, f"{address}?ratchet={billed.pk}", reason="x"))
    assert "share one undecided query" in words(desk.get(f"{address}?line={line('SRA').pk}", follow=True))


def test_a_ratchet_on_two_invoices_is_judged_by_the_due_date_of_each(billed):
    meter("2025-12-20", 160_000)
    more = [one for one in amend("2026-02") if one.event]
    query = raised(billed, date(2026, 3, 10))
    assert limits.too_late_for(query) == [line("SRA").invoice]
    assert list(withheld_pence(LATE)) == [more[0].invoice_id]


def test_a_query_cannot_exceed_its_charge(billed, freeze):
    freeze(TODAY)
    assert refused(raised, billed, amount_pence=billed.amount_pence + 1) == "invalid"
    assert refused(raised, billed, amount_pence=-1) == "invalid"
    answer = Api().post("queries/", {"line": line("SRA").pk, "reason": "x", "amount": "3482.21"})
    assert problem(answer)[1:] == ("invalid", "amount")
    assert "£0.00 to £3,482.20" in answer.json()["detail"]
    assert raised(line("SRA"), amount_pence=SRA_PENCE).amount_pence == SRA_PENCE


def test_the_charge_is_net_of_amendments_whether_issued_or_waiting(billed):
    meter("2025-12-20", 125_000)
    waiting = limits.most_pence(line("SRA"))
    amend("2026-02")
    first, credit = Line.objects.filter(code="SRA").order_by("pk")
    assert waiting == first.amount_pence + credit.amount_pence < SRA_PENCE
    assert refused(raised, first, amount_pence=waiting + 1) == "invalid"
    assert limits.most_pence(credit) == -credit.amount_pence
    assert raised(first).amount_pence == waiting


def test_the_charge_is_net_of_credits_and_waivers(billed, operator, approver):
    query = in_hand(billed, operator)
    credit = concessions.propose_credit(query, line("SRA"), 30_000, operator, TODAY, reason="Goodwill")
    concessions.approve(credit, approver, TODAY)
    assert [limits.most_pence(one) for one in (line("SRA"), billed)] == [
        SRA_PENCE - 30_000,
        billed.amount_pence - 30_000,
    ]
    concessions.approve(concessions.propose_waiver(query, operator, TODAY, reason="A test"), approver, TODAY)
    assert [limits.most_pence(one) for one in (line("SRA"), billed)] == [0, 0]


@pytest.mark.parametrize(("first", "second"), [(None, "SRA"), ("SRA", None), ("SRA", "ZRA")])
def test_a_ratchet_and_its_lines_share_one_undecided_query(billed, operator, first, second):
    first, second = (line(code) if code else billed for code in (first, second))
    query = in_hand(first, operator)
    assert refused(raised, second) == "duplicate"
    assert raised(line("ZCA")).state == "open"
    taken(query, operator, "reject")
    later = raised(second)
    assert refused(queries.escalate, query, SHIPPER, TODAY, "No.") == "duplicate"
    queries.withdraw(later, SHIPPER, TODAY)
    queries.escalate(query, SHIPPER, TODAY, "No.")
    assert refused(raised, second) == "duplicate"


@pytest.mark.parametrize(("on_ratchet", "withheld"), [(10_000, 18_000), (20_000, 24_000)])
def test_stored_queries_that_overlap_are_counted_once(billed, client_as, freeze, on_ratchet, withheld):
    freeze(TODAY)
    found = [stored(billed, on_ratchet), stored(line("SRA"), 10_000), stored(line("ZRA"), 5_000)]
    assert withheld_pence(TODAY) == {line("SRA").invoice_id: withheld}
    desk, api = client_as(OPERATOR), Api()
    for query in found:
        assert query.reference in words(desk.get(url_of(query)))
        assert api.json(f"queries/{query}/")["state"] == "open"
        assert taken(query, desk.user, "investigate", "uphold").state == "upheld"
