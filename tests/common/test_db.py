from datetime import date

import polars as pl
import pytest

from common import db as bulk
from register.models import SupplyPointChange

pytestmark = pytest.mark.django_db

SCHEMA = {"site": pl.String, "effective_from": pl.Date, "aq": pl.Int64, "name": pl.String, "monthly_read": pl.Boolean}
NAMES = ["", None, 'A "B", C', "ŵ\\N\nŁ", "[1]", "null", "123", "😀"]


def changes(count):
    rows = [
        (f"{n:010}", date.max if n % 2 else date(2025, 10, 1), 2**62 + n if n % 3 else None, NAMES[n % 8], on)
        for n, on in zip(range(count), [True, False, None] * count, strict=False)
    ]
    return pl.DataFrame(rows, SCHEMA, orient="row")


@pytest.mark.parametrize("count", [0, 1, 2, 100, 257])
def test_a_frame_comes_back_as_it_was_written(count):
    bulk.insert_frame(SupplyPointChange, changes(count))
    stored = SupplyPointChange.objects.order_by("-site_id")
    assert bulk.fetch_frame(stored, SCHEMA).schema == SCHEMA
    assert (
        bulk.fetch_frame(stored, SCHEMA).rows() == changes(count).reverse().rows() == list(stored.values_list(*SCHEMA))
    )


def test_rows_numbered_at_once_leave_no_id_for_a_later_row_to_take():
    bulk.insert_frame(SupplyPointChange, changes(1))
    bulk.insert_frame(SupplyPointChange, bulk.numbered(SupplyPointChange, changes(300)[1:-1]))
    bulk.insert_frame(SupplyPointChange, changes(300)[-1:])
    ids = list(SupplyPointChange.objects.order_by("site_id").values_list("pk", flat=True))
    assert ids == list(range(ids[0], ids[0] + 300))


def test_among_finds_just_those_named():
    bulk.insert_frame(SupplyPointChange, changes(20))
    stored = SupplyPointChange.objects.order_by("pk")
    for wanted in ([], ["0000000003"], ["0000000011", "0000000002", "7", 'x"}{\\']):
        assert list(stored.filter(bulk.among("site", wanted))) == list(stored.filter(site__in=wanted))
    ids = pl.Series([one.pk for one in stored[3:6]])
    assert list(stored.filter(bulk.among("pk", ids))) == list(stored[3:6])
    assert bulk.fetch_frame(stored.filter(bulk.among("site", [])), SCHEMA).is_empty()
