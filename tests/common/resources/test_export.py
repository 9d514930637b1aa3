import io
import json
from datetime import date

import openpyxl
import pytest
from import_export import exceptions
from import_export.fields import Field
from import_export.formats import base_formats

from register.models import Shipper, SupplyPointChange
from register.resources import ShipperResource, SupplyPointResource
from tests import market
from tests.market import MPRN


@pytest.fixture(autouse=True)
def site(db):
    market.register()
    market.load("shippers", [{"code": "CCC", "name": "=1+1"}])


def test_an_export_takes_a_queryset_and_a_choice_of_columns(django_assert_num_queries):
    market.change("2025-11-01", aq=21_000_000)
    first = SupplyPointChange.objects.filter(effective_from="2025-04-01")
    with django_assert_num_queries(1):
        dataset = SupplyPointResource().export(first, export_fields=["mprn", "effective_from", "shipper", "class"])
    assert dataset.dict == [{"mprn": MPRN, "effective_from": date(2025, 4, 1), "shipper": "AAA", "class": 2}]
    assert SupplyPointResource().export(list(first))[:] == SupplyPointResource().export(first)[:]


def test_an_unknown_column_is_refused():
    with pytest.raises(exceptions.FieldError, match=r"no column 'colour'\. Use code, name"):
        ShipperResource().export(export_fields=["code", "colour"])


def test_a_users_text_stays_text_however_the_dataset_is_written():
    dataset = ShipperResource().export(Shipper.objects.filter(code="CCC"), export_fields=["name"])
    assert dataset.csv == dataset.tsv == base_formats.CSV().export_data(dataset) == "name\r\n'=1+1\r\n"
    assert json.loads(dataset.json) == [{"name": "=1+1"}]
    for workbook in (dataset.xlsx, base_formats.XLSX().export_data(dataset)):
        cell = openpyxl.load_workbook(io.BytesIO(workbook)).active["A2"]
        assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_sheet_fetches_nothing_until_it_is_read(django_assert_num_queries):
    with django_assert_num_queries(0):
        sheet = ShipperResource().sheet(export_fields=["code"])
    assert list(sheet.rows) == [["AAA"], ["BBB"], ["CCC"]]


def test_a_subclass_may_add_change_and_filter_as_the_library_allows():
    class Contacts(ShipperResource):
        source = Field("load__source")

        class Meta:
            fields = ("name", "code", "source")

        def dehydrate_code(self, shipper):
            return shipper.code.lower()

        def filter_export(self, queryset, **kwargs):
            return queryset.filter(code="AAA")

    assert Contacts().export().dict == [{"name": "Shipper AAA", "code": "aaa", "source": "a test"}]
