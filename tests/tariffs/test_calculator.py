"""The networks' Charge Calculator as `tariffs` and `load-factors`, and what is shown before it is loaded."""

import csv
from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from billing.models import Line
from billing.services.tariffs import repricing
from common.errors import FileRefused
from common.roles import OPERATOR
from common.services.loading import KINDS, load_file
from register.services.sites.registrations import load_factors
from tariffs.models import Tariff
from tariffs.rules.rates import as_pence
from tariffs.services import tariff_book, tariff_entries
from tests import market
from tests.common.intake.published import COUNTS, FACTORS, FRONT, LARGE, SMALL, as_csv, edited, unit_rates
from tests.common.intake.samples import refused, saved, xlsx
from tests.screens import confirm, upload, words

pytestmark = pytest.mark.django_db

NEXT_APRIL = "1ST APRIL 2027 TO 31ST MARCH 2028"
EAST = unit_rates(networks=("EE", "SC"))


def workbook(folder, rates, **options):
    sheets = {"Input": FRONT, "Rates": rates, "Factors": FACTORS, "Numbers": COUNTS}
    return xlsx(folder, sheets, hidden=list(sheets)[1:], name="calculator.xlsm", **options)


def load(path, kind="tariffs", **options):
    return load_file(KINDS[kind], path, **options)


def zca(day):
    return str(as_pence(tariff_book().tariff(date.fromisoformat(day), "EA1", 10_000).rate("ZCA", 100)))


@pytest.mark.parametrize(
    ("year", "layout", "corner"),
    [
        (2022, {}, (1, 1)),
        (2025, {"networks": ("WW", "SC", "EE", "NO", "LO", "SO", "WM", "NW"), "order": (6, 5, 2, 4, 0, 3, 1)}, (7, 4)),
    ],
)
def test_the_rates_alone_reproduce_the_official_ones(tmp_path, year, layout, corner):
    built_in = {entry for entry in tariff_entries() if entry.period.start.year == year}
    Tariff.objects.all().delete()
    assert load(workbook(tmp_path, unit_rates(year, **layout), corner=corner)).warnings == []
    assert set(tariff_entries()) == built_in
    with (market.WINTER.parent / "official-rates.csv").open() as file:
        cases = [case for case in csv.DictReader(file) if case["date"].startswith(str(year))]
    assert len(cases) == 19
    book = tariff_book()
    for case in cases:
        tariff = book.tariff(date.fromisoformat(case["date"]), case["exit_zone"], int(case["aq"]))
        for code in ("ZCO", "ZCA", "CCA", "CFI", "ECN"):
            assert as_pence(tariff.rate(code, int(case["soq"]))) == Decimal(case[code])


@pytest.mark.parametrize("days", [None, "1 October 2025 until 31 March 2026", "01/04/2025 - 30/09/2025"])
def test_an_edition_with_the_rates_in_force_changes_nothing(tmp_path, days):
    rates = edited(unit_rates(days=days), SMALL, 1, 0.23612345678, nth=1)
    assert load(saved(tmp_path, as_csv(rates, ";"))).counts() == "0 added, 0 corrected, 142 unchanged"


@pytest.mark.parametrize(
    ("days", "rates"),
    [
        ("1 April 2025 to 30 September 2025", ["0.3000", "0.2361"]),
        ("1 October 2025 to 31 March 2026", ["0.2361", "0.3000"]),
    ],
)
def test_an_edition_for_half_a_year_leaves_the_other_half(tmp_path, days, rates):
    load(saved(tmp_path, as_csv(edited(unit_rates(days=days), SMALL, 1, 0.3, nth=1))))
    assert [zca("2025-09-30"), zca("2025-10-01")] == rates


def test_an_unrounded_factor_is_kept(tmp_path):
    load(saved(tmp_path, as_csv(edited(EAST, LARGE, 1, 1.20614321987, nth=1))))
    assert tariff_book().tariff(date(2025, 4, 1), "EA1", 10**6).formula("ZCA").pence == Decimal("1.20614321987")


def test_a_stored_row_that_prevails_is_named(tmp_path):
    header = "effective_from,effective_to,network,code,band,pence\n"
    market.load("tariffs", header + "2025-10-01,2026-03-31,EE,ZCA,small,0.5\n")
    (warning,) = load(saved(tmp_path, as_csv(edited(EAST, SMALL, 1, 0.3, nth=1)))).warnings
    assert "prevails over 1 rate of this file: ZCA EE small from 1 Oct 2025" in warning


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (edited(EAST, SMALL, 2, "#REF!"), "row 6, column C, value '#REF!': a spreadsheet error"),
        (edited(EAST, SMALL, 1, None), "row 6, column B, blank: must not be blank"),
        (edited(EAST, None, 2, None, nth=3), "row 8, column C, value '0.3196': there is no exponent"),
        (edited(EAST, SMALL, 0, "UP TO 50,000 KWH"), "does not know this row of the system commodity charges"),
        (edited(EAST, SMALL, 0, "UP TO 50,000 KWH"), "no system commodity rate for the small band in EE, SC"),
        (edited(EAST, SMALL, 3, 0.5), "row 6, column D, value '0.5': no network is named above"),
        (edited(EAST, "NETWORK", 1, "LONDON"), "headed by two networks"),
        (edited(EAST, "LDZ CUSTOMER FIXED CHARGES", 1, "£ PER DAY"), "in another unit"),
        (edited(EAST, "EA1", 1, None), "value 'EA1': this exit zone has no rate"),
        (edited(EAST, "EA1", 2, 0.03), "This zone is in another network"),
        (edited(EAST, "EA2", 0, "EA9"), "There is no such exit zone"),
        ([row for row in EAST if "BI ANNUAL" not in str(row)], "no customer fixed rate for sites that are not read"),
        ([*EAST[:-2], ["SoLR charges", "£ PER YEAR"], *EAST[-2:]], "in another unit"),
        (EAST[:1] + EAST[2:], "need one title that says 'effective from"),
        ([*EAST, ["SoLR Unit Rate Domestic", 1, 1]], "another row has the same"),
    ],
)
def test_a_figure_that_cannot_be_placed_refuses_the_file(tmp_path, rates, message):
    with pytest.raises(FileRefused) as refusal:
        load(saved(tmp_path, as_csv(rates)))
    assert message in "\n".join(map(str, refusal.value.faults))


def test_a_charge_that_pawl_does_not_bill_is_named(tmp_path):
    (warning,) = load(saved(tmp_path, as_csv(edited(EAST, "SUPPLY POINT ADMIN CHARGE", 1, 0.07)))).warnings
    assert "'SUPPLY POINT ADMIN CHARGE', was ignored" in warning


def without(label):
    return [row for row in EAST if not (row and label in (row[0] or ""))]


@pytest.mark.parametrize(
    "rates",
    [
        [[number, *row] for number, row in enumerate(EAST, 1)],
        [*EAST[:10], ["The minimum is in pence"], *EAST[10:]],
        [*EAST[:-2], ["SUPPLIER OF LAST RESORT", "PENCE"], ["Domestic", *EAST[-2][1:]], ["I&C", *EAST[-1][1:]]],
    ],
)
def test_numbered_rows_a_remark_and_a_new_heading_change_no_rate(tmp_path, rates):
    plain = load(saved(tmp_path, as_csv(EAST))).counts()
    again = load(saved(tmp_path, as_csv(rates)))
    assert (again.counts(), again.warnings) == (plain, [])


@pytest.mark.parametrize(
    ("label", "message"),
    [("SoLR", "last resort rate (LRD, LRI)"), ("MINIMUM", "no minimum system commodity"), ("EA2", "rate for EA2")],
)
def test_a_rate_that_an_edition_lacks_is_named(tmp_path, label, message):
    assert message in load(saved(tmp_path, as_csv(without(label)))).warnings[0]


def test_two_sheets_of_rates_are_refused(tmp_path):
    path = xlsx(tmp_path, {"Draft": EAST, "Final": EAST})
    assert "more than one sheet holds the networks' unit rates" in refused(path, KINDS["tariffs"].layout)


def test_load_factors_take_their_year_from_the_euc_code(tmp_path):
    load(workbook(tmp_path, EAST, corner=(3, 2)), "load-factors")
    noted = saved(tmp_path, as_csv([row[::-1] for row in edited(FACTORS, "EUC CODE", 3, "Notes", nth=1)]))
    again = load(noted, "load-factors")
    assert (again.load.unchanged, again.warnings) == (4, ["The column 'Notes' was ignored."])
    assert {key: str(factor.normalize()) for key, factor in load_factors().items()} == {
        (2021, "EA", "01BND"): "0.313",
        (2021, "LC", "01BND"): "0.344",
        (2021, "EA", "03W01"): "0.578",
        (2021, "LC", "03W01"): "0.612",
    }


@pytest.mark.parametrize(
    ("column", "value", "message"), [(0, "Band 1", "not an EUC code"), (2, None, "row 6, column C, blank: must not")]
)
def test_faulty_load_factors(tmp_path, column, value, message):
    with pytest.raises(FileRefused) as refusal:
        load(saved(tmp_path, as_csv(edited(FACTORS, "E2101BND", column, value))), "load-factors")
    assert message in str(refusal.value.faults[0])


def test_next_april_is_shown_against_the_rates_that_it_follows(tmp_path, client_as, settings):
    settings.PAWL_HOME = tmp_path
    market.register(aq=36_500, soq=400, shq=40)
    path = saved(tmp_path, as_csv(edited(unit_rates(2026, NEXT_APRIL), SMALL, 1, 0.5, nth=1)))
    old = Decimal(zca("2027-03-31"))
    operator = client_as(OPERATOR)
    preview = upload(operator, Tariff, path.read_bytes())
    printed = market.command("load", "tariffs", path, "--dry-run")[0]
    for said in (words(preview), " ".join(printed.split())):
        assert "Read as the Charge Calculator" in said
        assert f"The bill for April 2027 It rises by £{(Decimal('0.5') - old) * 400 * 30 / 100:.2f} before VAT" in said
        assert "1 rate changes for 1 Apr 2027 to 31 Mar 2028" in said
        assert f"EE ZCA · LDZ capacity small {old.normalize()} 0.5 +{Decimal('0.5') / old - 1:.1%}" in said
    assert not Tariff.objects.filter(effective_from__year=2027).exists()
    assert "142 added" in words(confirm(operator, Tariff, preview))


@pytest.mark.slow
def test_the_bill_shown_is_what_the_amendment_then_bills(tmp_path):
    market.register()
    market.register("7100000019", product_class=4, aq=500_000, soq=4_000, exit_zone="SC1")
    market.bill("2025-04")
    path = saved(tmp_path, as_csv(unit_rates(scale=1.1)))
    bill, by_network, _ = load(path, dry_run=True, as_of=date(2025, 4, 20)).exhibits
    assert "the next Amendment invoice will bill the difference" in bill.lead
    assert [row[0] for row in by_network.rows] == ["EE", "SC"]
    billed = set(Line.objects.values_list("pk", flat=True))
    load(path)
    market.command("bill", "2025-06", "--type", "amendment", "--as-of", "2025-07-20")
    amended = Counter()
    for code, pence in Line.objects.exclude(pk__in=billed).values_list("code", "amount_pence"):
        amended[code] += pence
    shown = {row[0][:3]: int(row[3].strip("+£").replace(".", "").replace(",", "")) for row in bill.rows}
    assert shown.pop("ZCO") > 0
    assert shown == amended


def test_a_rate_that_is_cut_short_shows_the_sites_that_lose_their_price():
    market.register()
    row = "effective_from,effective_to,network,exit_zone,code,pence\n2025-04-01,2025-12-31,EE,EA1,ECN,0.0307\n"
    bill, rates = market.load("tariffs", row, dry_run=True, as_of=date(2025, 6, 1)).exhibits
    assert "At the new rates, 1 site cannot be priced. There is no ECN tariff for 1 Jan 2026" in bill.lead
    assert rates.rows == [("EE", "ECN · Exit capacity", "EA1", "0.0307", "no rate", "")]


def test_the_latest_load_factors_stand_in_for_next_years():
    market.register(product_class=4, aq=36_500, soq=None, shq=None, euc="01BNI")
    market.load("load-factors", "gas_year,ldz,euc,load_factor\n2024,EA,01BNI,0.25\n")
    bill = repricing.reprice(date(2026, 4, 1), ["EE"], tariff_book(), tariff_book()).after
    assert bill.pence["EE", "ZCA"] == round(Decimal(zca("2026-04-01")) * 400 * 30)


def test_a_large_register_is_sampled(monkeypatch):
    market.register()
    sites = [
        market.SITE | {"mprn": 8_000_000 + n, "class": 4, "aq": 9_000 + 37 * n, "soq": 80 + n // 3, "shq": None}
        for n in range(400)
    ]
    market.load("supply-points", sites)
    book = tariff_book()
    whole = repricing.reprice(date(2025, 12, 1), ["EE"], book, book)
    monkeypatch.setattr(repricing, "PRICED_IN_FULL", 60)
    sampled = repricing.reprice(date(2025, 12, 1), ["EE"], book, book)
    assert (whole.priced, sampled.sites) == (401, 401)
    assert sampled.priced < 70
    assert sampled.after.pence.total() == pytest.approx(whole.after.pence.total(), rel=0.01)
