"""A month from files to invoices, by the commands alone. Every figure is worked here, without Pawl's own rules."""

import csv
from collections import Counter
from datetime import date, timedelta
from fractions import Fraction
from math import floor

import pytest

from tests.market import command, report

pytestmark = pytest.mark.django_db

ONE, TWO, THREE, FOUR = "7100000008", "7200000005", "7300000002", "7400000010"
DAYS = range(1, 32)
TODAY = ("--as-of", "2026-01-10")
HCF = Fraction("2.83")
CV = {day: f"39.{day % 7}" for day in DAYS}
CWV = {day: day % 9 for day in DAYS}
THROUGHPUT = {day: 262_000 + 2_003 * (day % 8) for day in DAYS}
ALP = {"01BNI": "1.7", "03B": "1.4"}


def dec(day):
    return (date(2025, 11, 30) + timedelta(days=day)).isoformat()


def half_up(value):
    return floor(value + Fraction(1, 2))


def kwh(cubic_metres, first, end):
    mean_cv = sum(Fraction(CV[day]) for day in range(first, end)) / (end - first)
    return half_up(cubic_metres * Fraction("1.02264") * mean_cv / Fraction("3.6"))


def demand(aq, euc, day):
    return Fraction(aq, 365) * Fraction(ALP[euc]) * (1 - Fraction("0.06") * (CWV[day] - 5))


def daily_metered():
    """Class 1 ratchets on the 10th, and its reads stop on the 29th. Class 2's begin on the 3rd."""
    one = {day: kwh(30_000 if day == 10 else 18_000, day, day + 1) for day in range(1, 29)}
    two = {day: kwh(2_000 * HCF if day < 16 else 5_000, day, day + 1) for day in range(3, 32)}
    return one | {day: one[day - 7] for day in (29, 30, 31)}, two | dict.fromkeys((1, 2), 54_795)


@pytest.fixture
def load(tmp_path):
    def load(kind, columns, rows):
        with (tmp_path / "file.csv").open("w", newline="") as file:
            csv.writer(file).writerows([columns.split(), *rows])
        said = command("load", kind, tmp_path / "file.csv", *TODAY)
        assert " 0 added, 0 corrected" in command("load", kind, tmp_path / "file.csv", *TODAY)[0]
        return said

    return load


def load_market(load):
    load("shippers", "code name", [("AAA", "Alpha"), ("BBB", "Beta")])
    load(
        "load-factors", "gas_year ldz euc load_factor", [(year, "EA", euc, 0.4) for euc in ALP for year in (2024, 2025)]
    )
    sites = [
        (ONE, "2025-04-01", "AAA", "EA1", 1, 70_000_000, 300_000, 20_000),
        (TWO, "2025-04-01", "BBB", "EA1", 2, 20_000_000, 100_000, 15_000),
        (THREE, "2025-04-01", "AAA", "EA1", 3, 365_000, "", ""),
        (THREE, dec(21), "BBB", "", "", "", "", ""),
        (FOUR, "2025-04-01", "BBB", "EA1", 4, 12_000, "", ""),
    ]
    load("supply-points", "mprn effective_from shipper exit_zone class aq soq shq", sites)
    meters = [(mprn, "2025-04-01", f"M{mprn[1]}", 5, "m3", 10 if mprn == ONE else "") for mprn in (ONE, THREE, FOUR)]
    meters += [(TWO, "2025-04-01", "OLD", 4, "hcf", ""), (TWO, dec(16), "NEW", 6, "m3", "")]
    load("meters", "mprn effective_from serial dials units multiplier", meters)
    days = [("EA", dec(day), THROUGHPUT[day], 900, CV[day], CWV[day], 5, 270_000, 4) for day in DAYS]
    load("ldz-days", "ldz gas_day throughput shrinkage cv cwv sncwv forecast_throughput forecast_cwv", days)
    load("profiles", "ldz euc gas_day alp daf", [("EA", euc, dec(day), ALP[euc], -0.06) for euc in ALP for day in DAYS])
    load("nominations", "mprn gas_day kwh", [(ONE, dec(31), 190_000)])


def load_reads(load):
    rows = [(ONE, dec(day), 1_800 * day + 1_200 * (day > 10), "", "", "Y" * (day == 11)) for day in range(1, 30)]
    rows += [(TWO, dec(day), 2_000 * day % 10_000, "OLD", int(day % 5 == 0), "") for day in range(3, 17)]
    rows += [(TWO, dec(day), 5_000 * (day - 16), "NEW", "", "") for day in range(16, 33)]
    rows += [(THREE, dec(1), 100, "", "", ""), (THREE, dec(2), 220, "", "", "")]
    rows += [(FOUR, dec(1), 1_000, "", "", ""), (FOUR, dec(31), 1_150, "", "", "")]
    columns = "mprn read_date index serial round_the_clock override"
    load("reads", columns, rows)
    later = [
        (THREE, dec(3), 340, "", "", "Y"),  # Its SOQ is 2,500 kWh, and this is 1,340.
        (THREE, dec(4), 1_420, "", "", ""),  # 269%, with an inner tolerance of 250%.
        (THREE, dec(5), 7_220, "", "", "Y"),  # 1,043%, with the breaker at 1,000%.
        (THREE, dec(6), 200, "", "", ""),
        (THREE, dec(7), 800, "M9", "", ""),
        (FOUR, dec(15), 1_070, "", "", ""),
        (FOUR, dec(31), 1_160, "", "", ""),
        (FOUR, dec(34), 1_170, "", "", ""),
        (FOUR, dec(42), 1_200, "", "", ""),
    ]
    return load("reads", columns, later)


def reads_of(mprn):
    rows = report("reads", "--mprn", mprn)
    return [(row["read_date"], row["status"], row["reason"].split(" ")[0], row["kwh"]) for row in rows]


def accepted(day, energy=""):
    return dec(day), "accepted", "", str(energy)


def check_reads():
    one, two = daily_metered()
    assert reads_of(ONE) == [accepted(1), *(accepted(day + 1, one[day]) for day in range(1, 29))]
    measured = [accepted(day + 1, two[day]) for day in range(3, 32)]
    assert reads_of(TWO) == [accepted(3), *measured[:13], accepted(16), *measured[13:]]
    codes = ("MRE01030", "MRE01029", "MRE01027", "NEGATIVE_ADVANCE", "WRONG_SERIAL")
    rejected = [(dec(day), "rejected", code, "") for day, code in enumerate(codes, 3)]
    assert reads_of(THREE) == [accepted(1), accepted(2, kwh(120, 1, 2)), *rejected]
    assert reads_of(FOUR) == [
        *(accepted(1), accepted(15, kwh(70, 1, 15)), accepted(31, kwh(90, 15, 31))),
        *((dec(34), "waiting", "NO_CV", ""), (dec(42), "rejected", "FUTURE_DATE", "")),
    ]


def allocations():
    one, two = daily_metered()
    for day in DAYS:
        ndm = Counter(BBB=demand(12_000, "01BNI", day))
        ndm["AAA" if day < 21 else "BBB"] += demand(365_000, "03B", day)
        gas = {"AAA": (one[day], half_up(ndm["AAA"])), "BBB": (two[day], half_up(ndm["BBB"]))}
        total = sum(map(sum, gas.values()))
        uig = THROUGHPUT[day] - 900 - total
        # Between two shippers, the largest remainder is the nearest kWh.
        yield from ((dec(day), "EA", code, *own, half_up(Fraction(uig * sum(own), total))) for code, own in gas.items())


def commodity():
    """At the published rates of the East of England, in ten-thousandths of a penny."""
    one, two = daily_metered()
    for mprn, shipper, energy, rate in (
        (ONE, "AAA", sum(one.values()), round(2_688 * 300_000**-0.2376)),
        (TWO, "BBB", sum(two.values()), round(2_688 * 100_000**-0.2376)),
        (THREE, "AAA", sum(demand(365_000, "03B", day) for day in range(1, 21)), 335),
        (THREE, "BBB", sum(demand(365_000, "03B", day) for day in range(21, 32)), 335),
        (FOUR, "BBB", sum(demand(12_000, "01BNI", day) for day in DAYS), 423),
    ):
        pence = half_up(Fraction(half_up(energy) * rate, 10_000))
        yield mprn, shipper, str(half_up(energy)), f"0.{rate:04}", f"{pence // 100}.{pence % 100:02}"


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def test_a_month_of_all_four_classes_from_reads_to_invoices(load):
    load_market(load)
    assert load_reads(load)[0].splitlines()[0] == "reads: 1 added, 1 corrected, 0 unchanged, 6 rejected, 1 waiting."
    check_reads()

    expected = list(allocations())
    assert min(row[-1] for row in expected) < 0 < max(row[-1] for row in expected)
    for _ in range(2):
        assert "31 LDZ days closed out, 0 provisional, 0 not settled" in command("settle", dec(1), dec(31), *TODAY)[0]
        found = columns(report("allocations"), "gas_day ldz shipper dm_kwh ndm_kwh uig_kwh")
        assert found == [tuple(map(str, row)) for row in expected]
    assert reads_of(THREE)[-1][:2] == (dec(21), "estimated")

    # The 24th stands in for the missing nomination, and the forecast CWV is 4.
    forecast = f"DM {190_000 + daily_metered()[1][24]:,}, NDM 1,543"
    assert forecast in command("nominate", dec(31), "--as-of", dec(30))[0]

    assert "commodity: issued, 2 invoices, £1,186.26 net." in command("bill", "2025-12", *TODAY)[0]
    charged = columns(report("charges", "--code", "ZCO"), "mprn shipper kwh rate amount")
    assert sorted(charged) == list(commodity())
    assert columns(report("ratchets"), "mprn gas_day kwh") == [(ONE, dec(10), str(kwh(30_000, 10, 11)))]

    books = [report(name) for name in ("reads", "allocations", "ratchets", "charges")]
    command("rebuild")
    assert [report(name) for name in ("reads", "allocations", "ratchets", "charges")] == books
    assert "problem" not in command("verify", *TODAY)[0]

    load("ldz-days", "ldz gas_day cv", [("EA", dec(day), CV[31]) for day in (32, 33)])
    assert reads_of(FOUR)[3] == accepted(34, kwh(10, 31, 32))


def test_someone_who_loads_only_quantities_hears_nothing_of_settlement(load):
    load("shippers", "code name", [("AAA", "Alpha")])
    site = (TWO, "2025-04-01", "AAA", "EA1", 2, 20_000_000, 100_000, 15_000)
    load("supply-points", "mprn effective_from shipper exit_zone class aq soq shq", [site])
    load("quantities", "mprn gas_day kwh", [(TWO, dec(20), 150_000)])

    said = "".join(command("bill", "2025-12", "2026-01", "--as-of", "2026-03-01")).lower()

    assert "capacity: issued" in said and "commodity" not in said and "settle" not in said
    assert report("reads") == report("allocations") == report("unsettled-days") == []
    assert len(report("ratchets")) == 1
    assert "problem" not in command("verify")[0]
