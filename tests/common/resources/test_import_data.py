from datetime import date, datetime
from decimal import Decimal

import pytest
import tablib
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.test.utils import CaptureQueriesContext
from import_export import exceptions

from common.models import Load
from common.roles import OPERATOR
from ratchets.models import Ratchet
from register.models import Shipper
from register.resources import ShipperResource
from settlement.models import DailyQuantity
from settlement.models.reads import MeterRead, QueuedRead
from settlement.resources import DailyQuantityResource, MeterReadResource, SystemPriceResource
from tests import market
from tests.market import MPRN
from tests.shared_markets import shared_market

HEADERS = ("mprn", "gas_day", "kwh")
GOOD = [(MPRN, "2025-12-18", 80_000), (MPRN, "2025-12-19", 95_000), (MPRN, "2025-12-20", 150_000)]
BAD = [(MPRN, "2025-12-20", 150_000), (MPRN, "soon", "lots"), ("7100000019", "2025-12-21", 1)]


pytestmark = pytest.mark.usefixtures("site")


@shared_market
def site():
    market.register()
    market.meter("2025-12-18", 80_000)
    market.meter("2025-12-19", 90_000)


def imported(rows, headers=HEADERS, resource=DailyQuantityResource, **options):
    return resource().import_data(tablib.Dataset(*rows, headers=headers), **options)


def totals(result):
    return {name: count for name, count in result.totals.items() if count}


def stored():
    return list(DailyQuantity.objects.order_by("gas_day").values_list("kwh", flat=True))


def test_an_import_has_its_load_its_history_and_its_replay(staff):
    user = staff(OPERATOR)
    result = imported(GOOD, user=user, reason="Late reads", file_name="december.csv")
    assert [row.import_type for row in result] == ["skip", "update", "new"]
    assert (totals(result), result.total_rows) == ({"new": 1, "update": 1, "skip": 1}, 3)
    assert not result.has_errors() and not result.has_validation_errors()
    load = Load.objects.latest("pk")
    assert (load.kind, load.source, load.user, load.added, load.changed) == ("quantities", "december.csv", user, 1, 1)
    change = DailyQuantity.history.get(history_type="~")
    assert (change.kwh, change.history_user, change.history_change_reason) == (95_000, user, "Late reads")
    assert Ratchet.objects.get().kwh == 150_000


@pytest.mark.parametrize("use_transactions", [True, False])
def test_a_dry_run_gives_the_same_result_and_leaves_no_trace(use_transactions):
    loads = Load.objects.count()
    result = imported(GOOD, dry_run=True, use_transactions=use_transactions)
    assert totals(result) == {"new": 1, "update": 1, "skip": 1}
    assert (stored(), Load.objects.count(), Ratchet.objects.count()) == ([80_000, 90_000], loads, 0)


def test_a_diff_shows_the_change_and_escapes_the_text():
    result = imported([("AAA", "<b>")], ("code", "name"), ShipperResource, dry_run=True)
    diff = dict(zip(result.diff_headers, result.rows[0].diff, strict=True))
    assert ">Shipper AAA</del>" in diff["name"] and ">&lt;b&gt;</ins>" in diff["name"]
    assert (diff["code"], diff["email"]) == ("<span>AAA</span>", "")


@pytest.mark.parametrize("use_transactions", [True, False])
def test_any_fault_loads_nothing_and_each_has_its_row_and_column(use_transactions):
    headers = ("Meter Point Reference", "Gas Day", "kWh")
    result = imported(BAD, headers, collect_failed_rows=True, use_transactions=use_transactions)
    assert result.has_errors() and result.has_validation_errors()
    assert totals(result) == {"skip": 1, "invalid": 2}
    assert [(row.number, list(row.error_dict)) for row in result.invalid_rows] == [
        (2, ["gas_day", "kwh"]),
        (3, ["mprn"]),
    ]
    assert result.invalid_rows[0].values == (MPRN, "soon", "lots", "---")
    assert [(number, "not registered" in str(error.error)) for number, (error,) in result.row_errors()] == [
        (2, False),
        (3, True),
    ]
    assert result.failed_dataset["kWh"] == ["lots", 1]
    assert stored() == [80_000, 90_000]


def test_raise_errors_raises_the_librarys_error_for_the_first_faulty_row():
    with pytest.raises(exceptions.ImportError, match=r"^2: .*gas_day.*not a date") as raised:
        imported(BAD, raise_errors=True)
    assert raised.value.row == dict(zip(HEADERS, BAD[1], strict=True))
    assert len(raised.value.__cause__.faults) == 3


@pytest.mark.parametrize(
    ("headers", "rows", "options", "cause"),
    [
        (("mprn", "gas_day"), [(MPRN, "2025-12-20")], {}, "the header lacks kwh"),
        (("mprn", "gas_day", "Energy (MWh)"), GOOD, {}, "in another unit"),
        (("mprn", "gas_day", "kwh", "kWh"), [(*GOOD[0], 1)], {}, "given twice"),
        (("code", "name"), [("AAA", "A")], {}, "load it as shippers"),
        (None, GOOD, {}, "needs a header row"),
        (HEADERS, GOOD, {"file_name": "nominations.csv"}, "load it as nominations"),
    ],
)
def test_a_fault_of_the_whole_dataset_is_a_base_error(headers, rows, options, cause):
    result = imported(rows, headers, **options)
    assert cause in str(result.base_errors[0].error)
    assert (result.has_errors(), result.has_validation_errors(), stored()) == (True, False, [80_000, 90_000])
    with pytest.raises(exceptions.ImportError, match=cause):
        imported(rows, headers, raise_errors=True, **options)


@pytest.mark.parametrize(
    "row",
    [
        (MPRN, "01/10/2026", "150,000"),
        (int(MPRN), date(2026, 10, 1), 150_000),
        (float(MPRN), datetime(2026, 10, 1), 150_000.0),
        (MPRN, 46296, Decimal("150000.00")),
        (f'="{MPRN}"', 46296.0, 149_999.99999999997),
    ],
)
def test_typed_cells_under_the_industrys_headings_read_as_in_a_file(row):
    result = imported(
        [(*row, None, "red")], ("Meter Point Reference", "Gas Day", "Energy (kWh)", "Estimated", "Colour")
    )
    assert result.warnings[0] == "The column 'Colour' was ignored."
    quantity = DailyQuantity.objects.get(gas_day="2026-10-01")
    assert (quantity.site_id, quantity.kwh, quantity.estimated) == (MPRN, 150_000, False)


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        (("12/13/2025", 1), "gas_day", "month first"),
        ((datetime(2025, 12, 1, 5), 1), "gas_day", "other than midnight"),
        (("2025-12-01", None), "sap", "must not be blank"),
        (("2025-12-01", float("nan")), "sap", "not a number"),
        (("2025-12-01", [1]), "sap", "not a single value"),
        (("2025-12-01", "1,234"), "sap", "decimal"),
    ],
)
def test_a_cell_in_doubt_is_refused(row, column, cause):
    (invalid,) = imported([row], ("gas_day", "sap"), SystemPriceResource).invalid_rows
    assert cause in invalid.error_dict[column][0]


def test_titles_and_blank_rows_are_passed_over_but_counted():
    rows = [(None, None, None), HEADERS, GOOD[2], ("", " ", None), (MPRN, "2025-12-21", "lots")]
    result = imported(rows, ("December", None, None))
    assert [row.number for row in result.invalid_rows] == [5]
    assert totals(imported(rows[:-1], ("December", None, None))) == {"new": 1, "skip": 3}


@pytest.mark.parametrize("headers", [HEADERS, None])
def test_an_empty_dataset_changes_nothing(headers):
    result = imported([], headers)
    assert (result.has_errors(), totals(result)) == (False, {})


def test_the_number_of_queries_does_not_follow_the_rows():
    rows = [(f"S{number}", "A shipper") for number in range(2_000)]
    with CaptureQueriesContext(connection) as queries:
        result = imported(rows, ("code", "name"), ShipperResource)
    assert (totals(result), len(result.rows)) == ({"new": 2_000}, 2_000)
    assert len(queries) < 60


@pytest.fixture
def reads():
    market.load("meters", [{"mprn": MPRN, "effective_from": "2025-04-01", "serial": "M", "dials": 6, "units": "m3"}])
    rows = [(MPRN, "2025-12-01", 5_000), (MPRN, "2025-12-02", "smudged")]
    return lambda **options: imported(rows, ("mprn", "read_date", "index"), MeterReadResource, **options)


def test_a_rejected_read_is_invalid_and_the_others_are_stored(reads):
    result = reads()
    assert (totals(result), result.has_errors()) == ({"new": 1, "invalid": 1}, False)
    assert "The read is rejected" in result.invalid_rows[0].non_field_specific_errors[0]
    assert (MeterRead.objects.count(), QueuedRead.objects.count()) == (1, 1)
    assert totals(reads()) == {"skip": 1, "invalid": 1}


def test_reads_are_new_or_updated_by_the_fast_path_as_by_the_plain_one():
    mprns = [str(7_200_000_000 + number) for number in range(120)]
    market.load("supply-points", [{**market.SITE, "mprn": mprn} for mprn in mprns])
    meter = {"effective_from": "2025-04-01", "serial": "M", "dials": 6, "units": "m3"}
    market.load("meters", [{"mprn": mprn, **meter} for mprn in mprns])
    market.load("ldz-days", [{"ldz": "EA", "gas_day": "2025-12-01", "cv": 39}])
    for mprns_read, day, index, expected in (
        (mprns, "2025-12-01", 5_000, {"new": 120}),
        (mprns, "2025-12-02", 10_000, {"new": 120}),
        (mprns[:1], "2025-12-02", 10_001, {"update": 1}),
    ):
        rows = [(mprn, day, index) for mprn in mprns_read]
        result = imported(rows, ("mprn", "read_date", "index"), MeterReadResource, as_of=date(2025, 12, 2))
        assert totals(result) == expected


@pytest.mark.parametrize("use_transactions", [True, False])
def test_a_caller_may_have_all_reads_or_none(reads, use_transactions):
    with pytest.raises(exceptions.ImportError, match=r"^2: "):
        reads(raise_errors=True, use_transactions=use_transactions)
    assert reads(rollback_on_validation_errors=True, use_transactions=use_transactions).has_validation_errors()
    assert (MeterRead.objects.count(), QueuedRead.objects.count()) == (0, 0)


def test_a_subclass_may_prepare_the_rows_and_see_the_result():
    seen = []

    class Legacy(ShipperResource):
        def before_import(self, dataset, **kwargs):
            dataset.headers = ["code", "title"]

        def before_import_row(self, row, **kwargs):
            row["name"] = f"{row.pop('title')} {kwargs['row_number']}"

        def after_import(self, dataset, result, **kwargs):
            seen.append((totals(result), kwargs["dry_run"]))

    imported([("ZZZ", "Zed")], ("a", "b"), Legacy)
    assert (Shipper.objects.get(code="ZZZ").name, seen) == ("Zed 1", [({"new": 1}, False)])


@pytest.mark.parametrize("hook", ["before_import", "after_import"])
def test_an_error_in_a_hook_is_a_base_error_and_loads_nothing(hook):
    failing = type("Failing", (DailyQuantityResource,), {hook: lambda *arguments, **kwargs: 1 / 0})
    assert isinstance(imported(GOOD, resource=failing).base_errors[0].error, ZeroDivisionError)
    assert stored() == [80_000, 90_000]


def test_what_a_subclass_asks_for_in_vain_is_refused():
    class Skipping(ShipperResource):
        def skip_row(self, *arguments):
            return True

    class Narrow(ShipperResource):
        class Meta:
            fields = ("code", "name")

    with pytest.raises(ImproperlyConfigured, match="skip_row would never be called"):
        imported([("ZZZ", "Zed")], ("code", "name"), Skipping)
    with pytest.raises(ImproperlyConfigured, match="leaves out or redefines address, vat_number, email"):
        imported([("ZZZ", "Zed")], ("code", "name"), Narrow)
    with pytest.raises(NotImplementedError, match="without its checks"):
        ShipperResource().import_row({"code": "ZZZ", "name": "Zed"}, None)
    assert not Shipper.objects.filter(code="ZZZ").exists()
