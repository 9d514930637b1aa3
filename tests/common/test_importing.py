import hashlib
import os

import pytest

from common.models import Load
from common.roles import AUDITOR, FINANCE, OPERATOR
from common.services import loading, uploads
from ratchets.models import Ratchet, RuleSet
from register.models import Network, Shipper, SupplyPointChange
from settlement.models import DailyQuantity
from tariffs.models import Tariff, VatRate
from tests import market
from tests.market import MPRN
from tests.screens import confirm, downloaded, list_url, upload, words

GOOD = f"MPRN;Gas Day;kWh;Colour\n{MPRN};19/12/2025;95000;red\n{MPRN};20/12/2025;150000;red\n"


@pytest.fixture
def operator(client_as, settings, tmp_path):
    settings.PAWL_HOME = tmp_path
    market.register()
    market.meter("2025-12-19", 90_000)
    return client_as(OPERATOR)


def waiting(home):
    return list(home.glob("uploads/*"))


def test_a_preview_shows_what_will_change_and_stores_nothing(operator):
    said = words(upload(operator, DailyQuantity, GOOD))
    assert "To be added 1 To be corrected 1 Already stored 0" in said
    assert "19 Dec 2025 90,000 → 95,000" in said
    assert "20 Dec 2025 150,000" in said
    assert "Colour" in said
    assert list(DailyQuantity.objects.values_list("kwh", flat=True)) == [90_000]


def test_confirming_loads_the_very_bytes_once_and_records_who_did(operator, tmp_path):
    content = GOOD.encode("utf-16")
    preview = upload(operator, DailyQuantity, content, "décembre.csv", reason="Late reads")
    assert "1 added, 1 corrected, 0 unchanged" in words(confirm(operator, DailyQuantity, preview))
    load = Load.objects.latest("pk")
    assert (load.source, load.user, load.reason) == ("décembre.csv", operator.user, "Late reads")
    assert load.sha256 == hashlib.sha256(content).hexdigest()
    assert Ratchet.objects.get().kwh == 150_000
    assert waiting(tmp_path) == []
    assert "no longer waiting" in words(confirm(operator, DailyQuantity, preview))
    assert "décembre.csv quantities" in words(operator.get(list_url(Load)))


def test_cancelling_removes_the_upload(operator, tmp_path):
    confirm(operator, DailyQuantity, upload(operator, DailyQuantity, GOOD), cancel="")
    assert (DailyQuantity.objects.count(), waiting(tmp_path)) == (1, [])


def test_an_abandoned_upload_is_cleared_by_a_later_one(operator, tmp_path):
    upload(operator, DailyQuantity, GOOD)
    (old,) = waiting(tmp_path)
    os.utime(old, (0, old.stat().st_mtime - uploads.KEPT_SECONDS - 1))
    upload(operator, DailyQuantity, GOOD)
    assert not old.exists()


def test_only_the_uploader_can_confirm(operator, client_as):
    preview = upload(operator, DailyQuantity, GOOD)
    assert "no longer waiting" in words(confirm(client_as(OPERATOR, name="other"), DailyQuantity, preview))
    assert DailyQuantity.objects.count() == 1


def test_a_file_that_goes_bad_after_its_preview_is_refused(operator):
    preview = upload(operator, DailyQuantity, GOOD)
    loading.void(SupplyPointChange.objects.get(), reason="Never ours")
    assert "This MPRN is not registered" in words(confirm(operator, DailyQuantity, preview))


def test_faults_are_listed_with_row_column_and_value(operator):
    response = upload(operator, DailyQuantity, f"mprn,gas_day,kwh\n{MPRN},2025-12-20,<b>lots</b>\n")
    assert "Nothing was loaded: 1 fault." in words(response)
    assert "2 kwh <b>lots</b>" in words(response)
    assert "Confirm import" not in words(response)


def test_many_faults_are_grouped_and_can_be_downloaded_whole(operator):
    rows = "".join(f"{MPRN},2025-12-{day:02},=1+1\n" for day in range(1, 31))
    response = upload(operator, DailyQuantity, f"mprn,gas_day,kwh\n{rows}")
    assert "30 faults, of which these are the first 5" in words(response)
    faults = downloaded(
        operator.get(list_url(DailyQuantity, "import_faults"), {"list": response.context["fault_list"]})
    )
    assert [(fault["row"], fault["value"]) for fault in faults] == [(str(row), "'=1+1") for row in range(2, 32)]


@pytest.mark.parametrize(("content", "cause"), [(b"%PDF-1.7", "is a PDF"), (b"", "is empty")])
def test_what_is_not_a_table_is_refused_by_name(operator, content, cause):
    assert cause in words(upload(operator, DailyQuantity, content))


def test_the_template_has_every_column(operator):
    content = operator.get(list_url(DailyQuantity, "import_template")).getvalue()
    assert content.decode("utf-8-sig") == "mprn,gas_day,kwh,estimated\r\n"
    assert "An estimate does not ratchet." in words(operator.get(list_url(DailyQuantity, "import")))


@pytest.mark.parametrize("view", ["export", "export_xlsx"])
def test_every_export_loads_back_and_changes_nothing(operator, view):
    market.load("shippers", [{"code": "CCC", "name": '=1+1 "Gaz" é', "address": "1 Road\nTown"}])
    market.use_regime("0619B", incentive="150%")
    market.change("2025-11-01", aq=21_000_000)
    for model in (Shipper, Network, SupplyPointChange, DailyQuantity, Tariff, VatRate, RuleSet):
        load = upload(operator, model, operator.get(list_url(model, view)).getvalue()).context["load"]
        assert (load.added, load.changed, load.unchanged) == (0, 0, model.objects.count()), model


def test_an_export_is_of_the_filtered_list(operator):
    market.meter("2026-01-02", 5)
    rows = downloaded(operator.get(list_url(DailyQuantity, "export"), {"month": "2026-01", "q": MPRN[:4]}))
    assert rows == [{"mprn": MPRN, "gas_day": "2026-01-02", "kwh": "5", "estimated": "no"}]
    assert "nothing was exported" in words(operator.get(list_url(DailyQuantity, "export"), {"month": "x"}, follow=True))


@pytest.mark.parametrize("role", [FINANCE, AUDITOR])
def test_only_an_operator_imports(operator, client_as, role):
    assert upload(client_as(role), Shipper, "code,name\nZZZ,Zed\n").status_code == 403
