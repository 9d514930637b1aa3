from datetime import date
from decimal import Decimal

import pytest

from common.errors import FileRefused
from common.services.loading import void
from settlement.models.ldz_days import LdzDay
from settlement.signals import calorific_values_loaded
from tests.market import load

pytestmark = pytest.mark.django_db


@pytest.fixture
def announced():
    heard = []

    def listen(since, **_):
        heard.append(since)

    calorific_values_loaded.connect(listen)
    yield heard
    calorific_values_loaded.disconnect(listen)


def test_blank_cells_and_missing_columns_keep_what_is_stored():
    load("ldz-days", "ldz,gas_day,cv,cwv,sncwv\nEA,2025-12-01,39.3,-1.25,0")
    load("ldz-days", "ldz,gas_day,throughput,cv\nEA,2025-12-01,1000,")
    day = LdzDay.objects.get()
    assert (day.throughput, day.cv, day.cwv, day.sncwv) == (1000, Decimal("39.3"), Decimal("-1.25"), 0)
    assert load("ldz-days", "ldz,gas_day,throughput,cv\nEA,2025-12-01,1000,").load.unchanged == 1


def test_only_a_changed_calorific_value_is_announced(announced):
    load("ldz-days", "ldz,gas_day,cv\nEA,2025-12-02,39.3\nEA,2025-12-01,39.3\nSC,2025-12-05,40")
    load("ldz-days", "ldz,gas_day,cv,throughput\nEA,2025-12-01,39.3,5\nEA,2025-12-02,39.4,5\nSC,2025-12-01,,5")
    load("ldz-days", "ldz,gas_day,cwv\nEA,2025-12-01,3")
    void(LdzDay.objects.get(ldz="SC", gas_day="2025-12-05"), reason="Wrong day")
    assert announced == [
        {"EA": date(2025, 12, 1), "SC": date(2025, 12, 5)},
        {"EA": date(2025, 12, 2)},
        {"SC": date(2025, 12, 5)},
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ldz,gas_day,cv\nZZ,2025-12-01,39", "no such LDZ"),
        ("ldz,gas_day\nEA,2025-12-01", "nothing to load"),
        ("ldz,gas_day,cv\nEA,2025-12-01,0", "too small"),
        ("ldz,gas_day,throughput,shrinkage\nEA,2025-12-01,5,6", "more than the day's throughput"),
    ],
)
def test_a_faulty_file_loads_nothing(text, cause):
    with pytest.raises(FileRefused) as refused:
        load("ldz-days", text)
    assert cause in str(refused.value.faults[0])
    assert not LdzDay.objects.exists()
