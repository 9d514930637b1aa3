import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.models.queries import Attachment, Concession, Query
from billing.services.queries import concessions, queries
from billing.services.queries.correctable_facts import GROUNDS
from common.backoffice import url_of
from common.roles import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from ratchets.models import RuleSet
from settlement.models import DailyQuantity
from tests.billing.queries.cast import SHIPPER, TODAY, amend, in_hand, line, raised, taken
from tests.market import meter, register, use_regime

QUEUE = "/admin/billing/query/"
HOSTILE = "<script>alert(1)</script> =1+1 'Zoë'"


@pytest.fixture
def desk(client_as, freeze):
    freeze(TODAY)
    return client_as(OPERATOR)


@pytest.fixture
def query(billed, desk):
    return in_hand(billed, desk.user)


def buttons(client, obj):
    context = client.get(url_of(obj)).context
    return [action.label for action, _ in (*context["buttons"], *(context.get("thread_buttons") or ()))]


def test_an_operator_raises_a_query_from_a_line_and_its_words_stay_text(billed, desk):
    address = re.search(r'href="([^"]*raise-query[^"]*)"', desk.get(url_of(line("SRA"))).text)[1]
    assert 'value="3482.20"' in desk.get(address).text
    entered = {"reason": HOSTILE, "evidence": HOSTILE, "amount": "12,50"}
    assert "amount" in desk.post(address, entered).context["form"].errors
    entered["amount"] = "£1,250.5"
    wrong = desk.post(address, {**entered, "files": SimpleUploadedFile("a.pdf", b"<html>")})
    assert wrong.context["form"].errors == {"files": ["“a.pdf” should be a PDF, and its content is not."]}
    desk.post(address, {**entered, "files": [SimpleUploadedFile(name, b"1") for name in ("<script>é.csv", "b.txt")]})

    query = Query.objects.get()
    assert (query.shipper_id, query.amount_pence, Attachment.objects.count()) == ("AAA", 125_050, 2)
    for page in (url_of(query), QUEUE, "/admin/", url_of(billed), url_of(line("SRA")), url_of(line("SRA").invoice)):
        text = desk.get(page).text
        assert "&lt;script&gt;alert(1)" in text
        assert "<script>alert" not in text
    assert desk.get("/admin/search/?q=q1").url == url_of(query)


def test_a_page_offers_only_the_legal_steps_of_the_role(billed, desk, client_as):
    query = raised(billed)
    assert buttons(desk, query) == ["Start investigating", "Withdraw", "Reply", "Add a note", "Assign"]
    taken(query, desk.user, "investigate", "reject", "escalate")
    assert buttons(desk, query)[:3] == ["Try a correction", "Propose a waiver", "Propose a credit"]
    assert buttons(client_as(APPROVER), query) == ["Determine", "Reply", "Add a note", "Assign"]
    assert buttons(client_as(FINANCE), query) == buttons(client_as(AUDITOR), query) == []

    decision = {"outcome": "rejected", "text": "It stands."}
    assert desk.post(url_of(query, "determine"), decision).status_code == 403
    assert "Determined: rejected" in client_as(APPROVER).post(url_of(query, "determine"), decision, follow=True).text


def test_an_attachment_goes_only_to_those_who_may_see_its_query(ratchet, client_as, client):
    query = raised(ratchet, files=[SimpleUploadedFile("a.txt", b"1")])
    address = f"{url_of(query, 'attachment')}?id={Attachment.objects.get().pk}"
    response = client_as(FINANCE).get(address)
    assert (response.getvalue(), response["Content-Disposition"]) == (b"1", 'attachment; filename="a.txt"')
    assert client_as(TRANSPORTER).get(address).status_code == 403
    assert "/login/" in client.get(address).url


def test_a_form_that_was_open_when_the_shipper_replied_is_refused(query, desk):
    seen = query.version
    queries.reply(query, SHIPPER, TODAY, "New evidence.")
    page = desk.post(url_of(query, "reject"), {"text": "No.", "version": seen}, follow=True)
    assert "Someone changed this while you had it open" in page.text
    assert Query.objects.get().state == "investigating"


def test_the_queues(query, desk, freeze):
    unowned, closed = raised(line("ZCA"), TODAY.replace(day=6)), in_hand(line("CCA"), desk.user, TODAY.replace(day=6))
    taken(closed, desk.user, "uphold", "close")
    freeze("2026-02-23")
    names = ("", "mine", "unowned", "overdue")
    found = [list(desk.get(f"{QUEUE}?queue={name}").context["cl"].result_list) for name in names]
    assert found == [[unowned, query, closed], [query], [unowned], [unowned]]


@pytest.mark.slow
def test_a_correction_is_shown_before_it_is_applied(query, desk):
    fact = DailyQuantity.objects.get()
    address = f"{url_of(query, 'correct')}?kind=quantities&fact={fact.pk}"
    entered = {"kwh": "90,000", "estimated": "no", "reason": "Misread", "mprn": "7100000019"}
    assert "kwh" in desk.post(address, {**entered, "kwh": "lots"}).context["form"].errors
    trial = desk.post(address, entered)
    assert "−£6,949.50" in trial.text
    other = desk.post(address, {**entered, "kwh": "120000", "apply": trial.context["digest"]})
    assert "no longer the one that you saw" in other.text
    assert DailyQuantity.objects.get().kwh == 150_000

    desk.post(address, {**entered, "apply": trial.context["digest"]})
    assert DailyQuantity.objects.get().kwh == 90_000
    credit_note = amend("2026-02")[0].invoice.number
    assert credit_note in desk.get(url_of(query)).text


def test_every_fact_on_offer_can_be_tried(query, desk):
    addresses = re.findall(r'href="([^"]*/correct/[^"]*)"', desk.get(url_of(query, "facts")).text)
    forms = {(re.search(r"kind=([\w-]+)", one)[1], "fact=" in one, "void=" in one): one for one in addresses}
    assert len(forms) == 13  # Five kinds can be added, and the four that the site has can be corrected or voided.
    assert {desk.get(address.replace("&amp;", "&")).status_code for address in forms.values()} == {200}

    rule_set = RuleSet.objects.latest("effective_from")
    trial = desk.post(f"{url_of(query, 'correct')}?kind=rule-sets&fact={rule_set.pk}&void=1", {"reason": "Wrong"})
    assert [change.code for change in trial.context["effect"]["rows"][0]["changes"]] == ["ERA", "SRA", "ZRA"]


def test_a_ratchets_line_rests_on_the_facts_of_the_ratchets_month(billed):
    use_regime("0665", "2025-12-01")
    query = raised(line("SRA"))
    assert (query.line.start.month, query.day.month, GROUNDS["rule-sets"].facts(query).count()) == (10, 12, 3)


def test_another_sites_fact_cannot_be_corrected_under_a_query(query, desk):
    register("7100000019")
    meter("2025-12-20", 150_000, "7100000019")
    fact = DailyQuantity.objects.get(site="7100000019")
    page = desk.get(f"{url_of(query, 'correct')}?kind=quantities&fact={fact.pk}", follow=True)
    assert "does not bear on this query" in page.text


def test_a_credit_and_a_waiver_go_from_the_operator_to_an_approver(query, desk, client_as):
    asked = {"line": line("SRA").pk, "amount": "3482.21", "reason": "Goodwill"}
    assert "At most £3,482.20 can be credited" in desk.post(url_of(query, "propose_credit"), asked).text
    desk.post(url_of(query, "propose_credit"), {**asked, "amount": "100"})
    assert "£5,198.00" in desk.get(url_of(query, "propose_waiver")).text
    desk.post(url_of(query, "propose_waiver"), {"reason": "A fire"})
    credit, waiver = Concession.objects.all()
    approver = client_as(APPROVER)
    assert (buttons(desk, credit), buttons(approver, credit)) == (["Take back"], ["Approve", "Reject"])
    assert "Credit of £100.00" in approver.get("/admin/").text
    assert desk.post(url_of(credit, "approve")).status_code == 403

    approver.post(url_of(credit, "reject"), {"text": "Waive it instead."})
    approver.post(url_of(waiver, "approve"))
    assert [one.state for one in desk.get("/admin/billing/concession/").context["cl"].result_list] == [
        "approved",
        "declined",
    ]
    assert "waived</a> on 9 Feb 2026" in desk.get(url_of(query.ratchet)).text


def test_a_proposer_with_both_roles_cannot_approve(query, client_as):
    both = client_as(OPERATOR, APPROVER)
    waiver = concessions.propose_waiver(query, both.user, TODAY, reason="A fire")
    assert "someone else must approve it" in both.post(url_of(waiver, "approve")).text
    assert Concession.objects.get().state == "proposed"
