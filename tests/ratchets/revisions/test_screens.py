import html
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from common.backoffice import AUDITOR, FINANCE, OPERATOR, TRANSPORTER, url_of
from ratchets.models import CapacityRevision, Quotation
from ratchets.services.revisions import revisions
from register.models import SupplyPoint
from register.models.access import NetworkAccess
from tests import market
from tests.market import MPRN
from tests.ratchets.revisions.referrals import ASKED, TOKEN, assess, day, in_works, quoted, refer

LIST, QUOTATIONS, QUEUE = "/admin/ratchets/capacityrevision/", "/admin/ratchets/quotation/", "/admin/referrals/"
REQUEST = f"{LIST}request-revision/"
SECOND, THIRD, SCOTTISH = "7100000109", "7100000210", "7100000311"


@pytest.fixture(autouse=True)
def site(freeze):
    market.register(name="<b>Mill</b>")
    freeze("2026-01-08")


@pytest.fixture
def transporter_with(client_as):
    def transporter_with(*more_roles):
        client = client_as(TRANSPORTER, *more_roles)
        NetworkAccess.objects.create(user=client.user, network_id="EE")
        return client

    return transporter_with


@pytest.fixture
def scottish():
    market.register(SCOTTISH, exit_zone="SC1", shipper="BBB")
    return quoted(SCOTTISH)


def text(client, url, **query):
    response = client.get(url, query, follow=True)
    assert response.status_code == 200, url
    return response.getvalue().decode()


def buttons(client, obj):
    return [
        action.name
        for action, _ in client.get(url_of(obj)).context["buttons"]
        if action.name not in ("correct", "void")
    ]


def test_the_queue_leads_with_overdue_assessments_and_then_the_earliest_deadline(client_as, scottish):
    market.register(SECOND), market.register(THIRD)
    works, fresh, overdue = in_works(), refer("2026-01-07", SECOND), refer("2025-12-15", THIRD)
    client = client_as(OPERATOR)
    rows = client.get(QUEUE).context["rows"]
    assert [(row["now"].revision, row["urgency"][0], row["button"][0]) for row in rows] == [
        (overdue, "3 days overdue", "Assess"),
        (scottish, "5 days left", "Accept"),
        (fresh, "15 days left", "Assess"),
        (works, "58 days left", "Complete"),
    ]
    (panel,) = [one for one in client.get("/admin/").context["busy"] if one.url == QUEUE]
    assert [item.url for item in panel.items] == [url_of(overdue), url_of(scottish)]


def test_a_referral_shows_its_deadlines_and_its_premium_with_the_working(client_as):
    page = text(client_as(OPERATOR), url_of(quoted()))
    for shown in ("Day 12: 19 Nov 2025", "Day 48: 13 Jan 2026", "Quotation valid to: 8 Mar 2026", "Today", "£6,535.80"):
        assert shown in page
    assert "19 days × (1.1 × 260,000 × (0.0821 + 0.0069)p − 100,000 × (0.1009 + 0.0084)p)" in page
    assert "&lt;b&gt;Mill" in page


def test_every_revision_of_the_winter_case_has_a_page_that_says_where_its_dates_came_from(client_as, freeze):
    market.load_winter()
    freeze("2026-06-01")
    client = client_as(AUDITOR)
    pages = {one.reference: text(client, url_of(one)) for one in CapacityRevision.objects.all()}
    assert all("capacity-revisions.csv" in page for page in pages.values())
    assert "Capacity Reconciliation Charge: £" in pages["R15-1"]
    assert "Waived: the month pays a breach charge" in pages["R24-0"]
    assert "valid only until 8 Mar 2026" in pages["R25-0"]
    assert "counts as never made" in pages["R28-0"]
    assert [
        one.revision.reference for one in client.get(QUOTATIONS, {"status": "expired"}).context["cl"].result_list
    ] == ["R25-0"]
    assert [one.reference for one in client.get(LIST, {"state": "rejected"}).context["cl"].result_list] == ["R27-0"]


def test_a_request_is_made_only_once_its_own_cost_has_been_confirmed(client_as):
    client, asked = client_as(OPERATOR), {"mprn": MPRN, "soq": "260,000"}
    shown = client.post(REQUEST, asked)
    assert all(amount in shown.text for amount in ("£145.24", "£1,742.88", "£6,971.52"))
    seal = shown.context["form"].seal
    assert "confirm again" in client.post(REQUEST, {**asked, "soq": 300_000, "confirm": seal}).text
    assert not CapacityRevision.objects.exists()
    assert client.post(REQUEST, {**asked, "confirm": seal}).url == url_of(CapacityRevision.objects.get(soq=ASKED))


def test_a_request_sent_twice_is_made_once(client_as):
    client, asked = client_as(OPERATOR), {"mprn": MPRN, "soq": 150_000, "effective_from": "2026-02-01"}
    seal = client.post(REQUEST, asked).context["form"].seal
    assert [client.post(REQUEST, {**asked, "confirm": seal}).status_code for _ in range(2)] == [302, 200]
    assert CapacityRevision.objects.count() == 1


@pytest.mark.parametrize(
    ("asked", "field", "says"),
    [
        ({"soq": 400_000}, "soq", "4 to 24 times"),
        ({"soq": "15,00"}, "soq", "whole number"),
        ({"mprn": "nonsense"}, "mprn", "no supply point"),
        ({"effective_from": "9999-12-31"}, "effective_from", "no later than"),
    ],
)
def test_a_refusal_is_shown_at_its_field(client_as, asked, field, says):
    form = client_as(OPERATOR).post(REQUEST, {"mprn": MPRN, "soq": 150_000, **asked}).context["form"]
    assert says in form.errors[field][0]


@pytest.mark.slow
def test_each_role_has_buttons_only_for_its_own_legal_steps(client_as, transporter_with):
    operator, transporter, revision = client_as(OPERATOR), transporter_with(), quoted()
    assert buttons(operator, revision.quotation) == ["accept", "decline"]
    assert buttons(transporter, revision) == buttons(client_as(AUDITOR), revision) == []
    for step in ("accept", "decline", "withdraw"):
        assert transporter.post(url_of(revision, step)).status_code == 403
    assert transporter.get(REQUEST).status_code == client_as(FINANCE).get(REQUEST).status_code == 403
    assert "not possible at this stage" in transporter.post(url_of(revision, "complete"), follow=True).text
    operator.post(url_of(revision, "accept"))
    assert buttons(transporter, revision) == ["complete"]
    operator.post(url_of(revision, "withdraw"), {"note": "Closing down."})
    assert [step.kind for step in revision.steps.all()][-2:] == ["accepted", "withdrawn"]


def test_a_form_that_was_open_while_someone_else_acted_does_nothing(client_as):
    client, revision = client_as(OPERATOR), refer("2026-01-05")
    version = client.get(url_of(revision, "withdraw")).context["form"].initial["version"]
    assess(revision, "site-works", "2026-01-08")
    assert "nothing was done" in client.post(url_of(revision, "withdraw"), {"version": version}, follow=True).text
    assert CapacityRevision.objects.get().withdrawn_on is None


def test_the_terms_of_a_loaded_quotation_can_be_recorded_once(transporter_with):
    market.revise("2025-11-03", ASKED, outcome="site-works", decided_on="2025-11-19", quoted_on="2025-12-08")
    client, url = transporter_with(), url_of(CapacityRevision.objects.get(), "record_terms")
    for price in ("42,50", "£42,500.10", "1"):
        client.post(url, {"scope": "A new meter.", "price_pence": price, "lead_time_days": 30})
    assert Quotation.objects.get().price_pence == 4_250_010


def test_a_step_that_a_file_has_corrected_is_marked_so(client_as):
    revision = quoted()
    market.revise("2025-11-03", ASKED, revision.reference, quoted_on="2025-12-09")
    story = client_as(OPERATOR).get(url_of(revision)).context["story"]
    assert [(str(one.day), one.by, one.corrected) for one in story[2:]] == [
        ("2025-12-08", "operator", True),
        ("2025-12-09", "a load", False),
    ]


@pytest.mark.slow
def test_a_transporter_sees_nothing_of_another_network_nor_of_what_was_not_referred(transporter_with, scottish):
    market.register(SECOND)
    applied = revisions.request(SECOND, 150_000, by=TOKEN, as_of=day("2026-01-05"))
    client, own = transporter_with(), quoted()
    pages = [text(client, url) for url in ("/admin/", QUEUE, LIST, QUOTATIONS, f"{LIST}export/")]
    pages += [text(client, "/admin/search/", q=sought) for sought in ("CR-", "71000")]
    for page in pages:
        assert own.reference in page
        assert not re.search(f'{SCOTTISH}|{SECOND}|\\bBBB\\b|"SC"', page)
    for url in (LIST, QUOTATIONS):
        assert list(client.get(url, {"network": "SC"}).context["cl"].result_list) == []
    for hidden in (scottish, scottish.quotation, applied):
        assert client.get(url_of(hidden)).status_code == 404
        assert "CR-71" not in client.get(url_of(hidden, "history"), follow=True).text.replace(own.reference, "")
    assert client.post(url_of(scottish, "complete")).status_code == 404
    for url in (url_of(own, "correct"), url_of(own, "void"), f"{LIST}import/", f"{LIST}voided/"):
        assert client.get(url).status_code == 403


def test_a_second_role_lets_a_transporter_read_another_network_but_not_answer_for_it(transporter_with):
    market.register(SCOTTISH, exit_zone="SC1")
    client, revision = transporter_with(AUDITOR), refer("2026-01-05", SCOTTISH)
    assert buttons(client, revision) == []
    assert client.post(url_of(revision, "assess"), {"outcome": "approved"}).status_code == 403


def test_every_link_that_a_transporter_is_shown_opens(transporter_with):
    in_works()
    client, seen, waiting = transporter_with(), set(), ["/admin/"]
    while waiting:
        page = client.get(url := waiting.pop(), follow=True)
        assert page.status_code == 200, url
        if page["Content-Type"].startswith("text/html"):
            links = {html.unescape(link) for link in re.findall(r'href="(/admin/[^"?#]*)', page.text)} - seen
            seen |= links
            waiting += links
    assert {
        QUEUE,
        QUOTATIONS,
        url_of(Quotation.objects.get()),
        url_of(CapacityRevision.objects.get(), "complete"),
    } <= seen


def test_a_reference_in_the_search_box_opens_its_revision(client_as):
    revision = refer()
    assert client_as(OPERATOR).get(reverse("admin:search"), {"q": revision.reference.lower()}).url == url_of(revision)


def test_an_imported_referral_joins_the_queue_and_can_be_corrected_and_voided(client_as):
    client = client_as(OPERATOR)
    content = "reference,mprn,requested_on,soq,outcome,decided_on,quoted_on\n"
    content += f"R1,{MPRN},3/11/2025,260000,site-works,19/11/2025,8/12/2025"
    shown = client.post(f"{LIST}import/", {"import_file": SimpleUploadedFile("old.csv", content.encode())})
    client.post(f"{LIST}process_import/", shown.context["confirm_form"].initial)
    (row,) = client.get(QUEUE).context["rows"]
    revision = row["now"].revision
    form = client.get(url_of(revision, "correct")).context["form"]
    values = {field.name: field.value() or "" for field in form}
    client.post(url_of(revision, "correct"), {**values, "quoted_on": "2025-12-09", "reason": "A slip."})
    assert Quotation.objects.get().issued_on == day("2025-12-09")
    client.post(url_of(revision, "void"), {"reason": "The wrong site."})
    assert (client.get(QUEUE).context["rows"], Quotation.objects.count()) == ([], 0)


def test_a_site_offers_the_request_form_until_it_has_an_open_referral_and_then_lists_that(client_as):
    client, url = client_as(OPERATOR), url_of(SupplyPoint(pk=MPRN))
    assert f"{REQUEST}?mprn={MPRN}" in text(client, url)
    revision = refer()
    page = text(client, url)
    assert (REQUEST in page, url_of(revision) in page) == (False, True)
    assert client.get(reverse("admin:search"), {"q": MPRN}).url == url
