import pytest
from django.contrib import admin

from common.backoffice import url_of
from common.errors import Refusal
from common.roles import APPROVER, FINANCE, OPERATOR, TRANSPORTER
from common.services import correcting
from ratchets.models import Ratchet, RuleSet
from register.models import LoadFactor, Network, Registration, Shipper, SupplyPoint, SupplyPointChange
from settlement.models import DailyQuantity
from tariffs.models import Tariff, VatRate
from tests import market
from tests.market import MPRN
from tests.screens import inputs, list_url, submit, words


@pytest.fixture
def quantity(db):
    market.register()
    market.meter("2025-12-20", 150_000)
    return DailyQuantity.objects.get()


@pytest.fixture
def operator(client_as):
    return client_as(OPERATOR)


def test_a_row_that_never_changed_takes_its_history_from_its_load(operator, quantity):
    assert "Added No log-in a test MPRN – 7100000008" in words(operator.get(url_of(quantity)))


def test_a_correction_is_replayed_and_keeps_its_author_reason_before_and_after(operator, quantity):
    page = submit(operator, url_of(quantity, "correct"), kwh="120,000", reason="Meter fault")
    assert Ratchet.objects.get().soq_after == 120_000
    assert "Corrected operator Meter fault kWh 150,000 120,000" in words(page)


def test_a_correction_needs_a_reason_and_cannot_move_the_key(operator, quantity):
    assert "reason" in submit(operator, url_of(quantity, "correct"), kwh="1").context["form"].errors
    submit(operator, url_of(quantity, "correct"), kwh="1", gas_day="2025-12-21", reason="Why not")
    assert [(row.gas_day.day, row.kwh) for row in DailyQuantity.objects.all()] == [(20, 1)]


def test_a_fault_appears_beside_its_field(operator, quantity):
    page = submit(operator, url_of(SupplyPointChange.objects.get(), "correct"), shq="1000", reason="Typo")
    assert "An SOQ must be 4 to 24 times the SHQ" in page.context["form"].errors["soq"][0]
    assert SupplyPointChange.objects.get().shq == 15_000


def test_saving_an_untouched_form_changes_nothing(operator, quantity):
    market.load("shippers", [{"code": "AAA", "name": "=1+1 <é>", "address": "1 Road\nTown"}])
    market.load("load-factors", [{"gas_year": 2025, "ldz": "EA", "euc": "01BND", "load_factor": "0.3251"}])
    models = (Shipper, Network, SupplyPointChange, DailyQuantity, VatRate, RuleSet, LoadFactor)
    tariffs = [Tariff.objects.filter(code=code).last() for code in ("ZCA", "ECN", "CFI")]
    for fact in [*(model.objects.first() for model in models), *tariffs]:
        assert "Nothing was different" in words(submit(operator, url_of(fact, "correct"), reason="Look")), fact


def test_the_second_of_two_editors_is_refused(operator, quantity):
    url = url_of(quantity, "correct")
    opened = inputs(operator.get(url))
    market.meter("2025-12-20", 140_000)
    page = operator.post(url, opened | {"kwh": "1", "reason": "Late"}, follow=True)
    assert "Someone changed this while you had it open" in words(page)
    # The service looks again under the lock, for two forms that arrive together.
    rows = admin.site.get_model_admin(DailyQuantity).rows
    with pytest.raises(Refusal, match="Somebody changed this daily quantity"):
        correcting.correct(rows, quantity, {"kwh": 1}, version=opened["version"], user=operator.user, reason="Late")
    assert DailyQuantity.objects.get().kwh == 140_000


def test_adding_does_not_overwrite(operator, quantity):
    page = submit(operator, list_url(DailyQuantity, "add"), mprn=MPRN, gas_day="2025-12-20", kwh="7")
    assert "There is already a daily quantity with this MPRN and gas day" in words(page)
    assert DailyQuantity.objects.get().kwh == 150_000


def test_a_change_recorded_from_a_site_goes_back_to_it(operator, quantity):
    url = f"{list_url(SupplyPointChange, 'add')}?mprn={MPRN}&effective_from=2026-01-05"
    page = submit(operator, url, shipper="BBB")
    assert page.request["PATH_INFO"] == url_of(SupplyPoint(pk=MPRN))
    assert list(Registration.objects.order_by("start").values_list("shipper", flat=True)) == ["AAA", "BBB"]


def test_voiding_withdraws_the_ratchet_and_leaves_a_record(operator, quantity):
    opened = inputs(operator.get(url_of(quantity, "correct")))
    page = submit(operator, url_of(quantity, "void"), reason="Another site’s read")
    assert Ratchet.objects.get().withdrawn
    assert f"operator Another site’s read {MPRN} 20 Dec 2025 150,000" in words(page)
    assert "Voided operator Another site’s read" in words(operator.get(url_of(quantity)))
    late = operator.post(url_of(quantity, "correct"), opened | {"reason": "Late"})
    assert "has been voided" in words(late)
    assert not DailyQuantity.objects.exists()


def test_a_fact_that_others_depend_on_is_not_voided(operator):
    page = submit(operator, url_of(RuleSet.objects.earliest("effective_from"), "void"), reason="Old")
    assert "can be corrected, but not voided" in words(page)


@pytest.mark.parametrize("key", ["999", "x", "9" * 30, "%00"])
def test_a_fact_that_never_was_is_not_found(operator, key):
    assert operator.get(f"{list_url(DailyQuantity)}{key}/change/").status_code == 404


def test_the_ordinary_save_and_delete_are_shut(operator, quantity):
    assert operator.post(url_of(quantity), {"kwh": 1}).status_code == 405
    assert operator.post(url_of(quantity, "delete"), {"post": "yes"}).status_code == 403


def test_finance_corrects_invoice_details_and_nothing_else(client_as, quantity):
    finance, network = client_as(FINANCE), Network.objects.first()
    submit(finance, url_of(network, "correct"), bank_details="00-00-00 12345678", reason="New bank")
    assert Network.objects.first().bank_details == "00-00-00 12345678"
    for url in (list_url(Shipper, "add"), url_of(Tariff.objects.first(), "correct"), url_of(quantity)):
        assert finance.get(url).status_code == 403
    assert client_as(APPROVER).get(url_of(network, "correct")).status_code == 403
    assert client_as(TRANSPORTER).get(url_of(network)).status_code == 403
