import re

import pytest

from common.backoffice import url_of
from common.roles import AUDITOR, OPERATOR
from ratchets.models import Ratchet
from register.models import SupplyPoint
from register.models.class_terms import ClassTerms
from settlement.models import DailyQuantity
from settlement.models.meters import Meter, Tolerance
from settlement.models.reads import MeterRead, QueuedRead, TransferRead
from tests import market
from tests.api.client import Api
from tests.market import MPRN
from tests.screens import confirm, downloaded, list_url, listed, submit, upload, words
from tests.settlement.reads.site import TODAY, dec, energies, queued, read, send, site


@pytest.fixture
def operator(client_as, freeze):
    freeze(TODAY)
    site()
    send(read(19, 0), read(20, 90_000), read(21, 250_000))
    return client_as(OPERATOR)


def links(response):
    return re.findall(r'href="([^"]+)"', response.content.decode())


def test_a_rejection_is_resubmitted_from_the_home_page_and_its_ratchet_followed_both_ways(operator):
    entry = QueuedRead.objects.get()
    assert url_of(entry) in links(operator.get("/admin/"))
    assert url_of(entry, "override") in links(operator.get(url_of(entry)))
    assert "Accepted: 160,000 kWh." in words(submit(operator, url_of(entry, "override")))
    assert (listed(operator, QueuedRead), listed(operator, QueuedRead, state="closed")) == ([], [entry])

    closing, ratchet = MeterRead.objects.get(read_date=dec(21)), Ratchet.objects.get()
    quantity, page = DailyQuantity.objects.get(gas_day=dec(20)), operator.get(url_of(closing))
    assert "16,000 m³ × correction 1 × CV 36 ÷ 3.6 = 160,000 kWh" in words(page)
    assert {url_of(ratchet), url_of(quantity)} <= set(links(page))
    for other in (ratchet, quantity, SupplyPoint(MPRN)):
        assert url_of(closing) in links(operator.get(url_of(other)))


def test_a_rejection_is_corrected_or_dismissed(operator):
    assert "market breaker" in words(submit(operator, url_of(QueuedRead.objects.get(), "resubmit"), index=9_000_000))
    submit(operator, url_of(QueuedRead.objects.open().get(), "dismiss"), note="A logger fault")
    assert (queued(), energies()) == ([], {20: 90_000})


def test_a_read_is_sent_replaced_and_voided_by_hand(operator):
    submit(operator, list_url(MeterRead, "send"), mprn=MPRN, read_date=dec(21), index=180_000, type="actual")
    replace = url_of(MeterRead.objects.get(read_date=dec(21)), "replace")
    assert "NEGATIVE_ADVANCE" in words(submit(operator, replace, index=5, reason="Misread"))
    submit(operator, replace, index=170_000, reason="Misread")
    assert (queued(), energies()) == ([], {20: 90_000, 21: 80_000})
    submit(operator, url_of(MeterRead.objects.get(read_date=dec(21)), "void"), reason="Another site's")
    assert energies() == {20: 90_000}


def test_reads_are_imported_with_their_rejections_shown_and_exported_to_load_back(operator):
    preview = upload(operator, MeterRead, f"mprn,read_date,index\n{MPRN},2025-12-21,100000\n{MPRN},2025-12-22,1\n")
    assert "NEGATIVE_ADVANCE" in words(preview)
    confirm(operator, MeterRead, preview)
    assert energies() == {20: 90_000, 21: 10_000}
    assert market.load("reads", downloaded(operator.get(list_url(MeterRead, "export")))).load.unchanged == 3


def test_an_edited_tolerance_decides_the_next_read(operator):
    submit(operator, url_of(Tolerance.objects.get(aq_up_to=29_300_000), "correct"), inner_percent=160, reason="Agreed")
    assert send(read(21, 250_000)) == ["accepted"]


def test_the_auditor_reads_every_list_and_changes_nothing(operator, client_as):
    auditor = client_as(AUDITOR)
    send({"mprn": "<b>", "index": "x"})
    for model in (Meter, Tolerance, MeterRead, QueuedRead, TransferRead, ClassTerms):
        assert auditor.get(list_url(model), {"q": MPRN} if model is QueuedRead else {}).status_code == 200
    assert "mprn is '<b>'" in words(auditor.get(url_of(QueuedRead.objects.get(mprn=""))))
    assert auditor.post(url_of(QueuedRead.objects.get(mprn=MPRN), "override")).status_code == 403


def test_the_report_has_each_read_with_its_code_first(operator):
    rows = market.report("reads", "--month", "2025-12", "--mprn", MPRN)
    assert [(row["index"], row["status"], row["reason"][:8], row["kwh"]) for row in rows] == [
        ("0", "accepted", "", ""),
        ("90000", "accepted", "", "90000"),
        ("250000", "rejected", "MRE01029", ""),
    ]


def test_a_shipper_sends_reads_and_clears_its_queue_by_the_api(operator):
    api, day = Api(), dec(22).isoformat()
    rows = [{"mprn": mprn, "read_date": day, "index": index} for mprn, index in ((MPRN, "x"), ("7999999999", 1))]
    answer = api.post("reads/", [*rows, {"mprn": MPRN, "read_date": "2025-12-18", "index": 0}]).json()
    assert [row["code"] for row in answer["rows"]] == ["UNREADABLE", "WRONG_SHIPPER", ""]
    (entry,) = api.all("read-rejections/", code="MRE01029")
    assert api.post(f"{entry['url']}resubmit/", {"override": True}).json()["kwh"] == 160_000
    assert api.json(entry["url"])["status"] == "accepted"
    assert [row["kwh"] for row in api.all("reads/", mprn=MPRN, limit=1)] == [None, 0, 90_000, 160_000]


def test_only_an_operator_gives_the_reads_of_a_class_1_site(operator):
    market.change("2025-12-01", **{"class": 1})
    api, late = Api(), {"mprn": MPRN, "read_date": "2025-12-18", "index": 0}
    assert [row["code"] for row in api.post("reads/", [late]).json()["rows"]] == ["CLASS_1"]
    (entry,) = api.all("read-rejections/", code="MRE01029")
    assert api.post(f"{entry['url']}resubmit/", {"override": True}).json()["code"] == "CLASS_1"
    assert send(late) == ["accepted"]
