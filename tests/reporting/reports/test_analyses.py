from collections import Counter
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import cycle

import pytest
from django.core.management import CommandError
from hypothesis import given, settings
from hypothesis import strategies as st

from common.periods import DAY, Period
from common.roles import FINANCE, OPERATOR, TRANSPORTER
from register.models.access import NetworkAccess
from register.rules.euc import BAND_ENDS, euc_band
from reporting.rules.reports.census import correlation_of, sites_held
from tests import market
from tests.screens import downloaded, words
from tests.shared_markets import shared_market

TABLE_1 = {"2015-10": 18, "2015-11": 29, "2015-12": 20, "2016-01": 39, "2016-02": 30, "2016-03": 23, "2016-04": 13}
TABLE_2 = {4: 6, 5: 4, 6: 27, 7: 31, 8: 18, 9: 46}
TABLE_3 = {2012: (31, 16, 293), 2013: (34, 11, 276), 2014: (34, 16, 277), 2015: (33, 19, 260)}
"""Ratchets, the sites that had them, and all DM sites."""
BY_SHIPPER = [30, 26, 22, 18, 8, 7, 6, 5, 4, 3, 2, 1]
"""Made up to fit the report's words: twelve shippers, of which four had 96 of the 132."""
SCOTLAND = ("--network", "SC", "--from", "2012-10", "--to", "2016-05")


def spread(counts):
    return iter([key for key, count in counts for _ in range(count)])


def made_up_history():
    """Scotland has the counts of Tables 2 and 3. East Anglia has enough more to make Table 1's months.

    Each winter has sites of its own, and each ratchet's site takes the AQ and shipper that it needs on the day.
    """
    bands, shippers = spread(TABLE_2.items()), spread((f"S{n:02}", count) for n, count in enumerate(BY_SHIPPER))
    blank = dict.fromkeys((*market.SITE, "status"))
    sites, days, months = [], [], Counter()
    for year, (ratchets, ratcheting, everyone) in TABLE_3.items():
        mprns = [f"{year}{number:06}" for number in range(everyone)]
        for mprn in mprns:
            first = {"mprn": mprn, "effective_from": date(year, 9, 1), "shipper": "NIL", "exit_zone": "SC1"}
            sites.append({**blank, **market.SITE, **first})
            sites.append({**blank, "mprn": mprn, "effective_from": date(year + 1, 7, 1), "status": "ended"})
        for number, mprn in zip(range(ratchets), cycle(mprns[:ratcheting])):
            day, aq = date(year, 10, 1) + DAY * 6 * number, BAND_ENDS[next(bands) - 2] + 1
            sites.append({**blank, "mprn": mprn, "effective_from": day, "shipper": next(shippers), "aq": aq})
            days.append({"mprn": mprn, "gas_day": day, "kwh": 100_001 + number})
            months[f"{day:%Y-%m}"] += 1
    for number, month in enumerate(spread((month, count - months[month]) for month, count in TABLE_1.items())):
        mprn = f"9{number:09}"
        sites.append({**blank, **market.SITE, "mprn": mprn, "effective_from": "2015-09-01", "shipper": "NIL"})
        days.append({"mprn": mprn, "gas_day": f"{month}-15", "kwh": 120_000})
    market.load("shippers", [{"code": code, "name": code} for code in {row["shipper"] for row in sites} - {None}])
    market.load("supply-points", sites)
    market.load("quantities", days)


def printed(rows, column, places="1"):
    return [str(Decimal(row[column]).quantize(Decimal(places), ROUND_HALF_UP)) for row in rows]


@shared_market
def history():
    made_up_history()


@pytest.mark.usefixtures("history")
class TestThePapersTables:
    def test_table_1(self):
        rows = market.report("ratchets-by-month", "--from", "2015-10", "--to", "2016-05")
        assert {row["month"]: int(row["ratchets"]) for row in rows} == {**TABLE_1, "2016-05": 0}

    def test_table_2(self):
        rows = market.report("ratchets-by-euc", *SCOTLAND)
        assert [int(row["ratchets"]) for row in rows] == [0, 0, 0, *TABLE_2.values()]
        assert printed(rows[3:], "percent") == ["5", "3", "20", "23", "14", "35"]

    def test_table_3_and_the_rates_printed_as_table_4(self):
        rows = market.report("ratchets-by-winter", *SCOTLAND)
        assert [row["winter"] for row in rows] == ["2012-13", "2013-14", "2014-15", "2015-16"]
        assert [tuple(int(row[one]) for one in ("ratchets", "sites", "dm_sites")) for row in rows] == [
            *TABLE_3.values()
        ]
        assert printed(rows, "ratchets_per_site", "0.1") == ["1.9", "3.1", "2.1", "1.7"]
        assert printed(rows, "sites_percent") == ["5", "4", "6", "7"]
        assert printed(rows, "ratchets_per_100_dm_sites") == ["11", "12", "12", "13"]
        assert market.report("ratchets-by-winter", "--network", "SC") == rows

    def test_four_of_twelve_shippers_had_73_percent(self, client_as):
        rows = market.report("ratchets-by-shipper", *SCOTLAND)
        assert [int(row["ratchets"]) for row in rows] == [*BY_SHIPPER, 0]
        assert (rows[3]["shipper"], rows[3]["cumulative_percent"]) == ("S03", "72.73")
        page = words(client_as(FINANCE).get("/admin/ratchet-analyses/shipper/", {"network": "SC"}))
        assert "Share of the first 4 72.73% 96 of 132 ratchets Shippers with none 1 of 13" in page

    @pytest.mark.parametrize("path", ["", "euc/", "winter/", "shipper/"])
    def test_a_transporter_sees_only_its_own_networks_and_no_shippers_name(self, client_as, path):
        url, client = f"/admin/ratchet-analyses/{path}", client_as(TRANSPORTER)
        assert downloaded(client.get(url, {"format": "csv"})) == []
        NetworkAccess.objects.create(user=client.user, network_id="SC")
        rows = downloaded(client.get(url, {"format": "csv"}))
        assert sum(int(row["ratchets"]) for row in rows) == 132
        assert "S03" not in str(rows) + client.get(url).text
        assert "EE is not one of the available choices" in words(client.get(url, {"network": "EE", "format": "csv"}))
        assert "Run as a job" not in words(client.post(url, {"start": "job"}))


def test_a_band_ends_where_the_registers_does(db):
    aqs = [73_200, 73_201, 58_600_000, 58_600_001]
    for number, aq in enumerate(aqs):
        market.register(f"80{number:08}", product_class=1, aq=aq)
        market.meter("2025-12-20", 110_000, f"80{number:08}")
    rows = [row for row in market.report("ratchets-by-euc") if row["ratchets"] == "1"]
    assert [int(row["euc_band"]) for row in rows] == [euc_band(aq) for aq in aqs]


def test_an_analysis_takes_a_month_as_other_reports_do(db):
    market.register()
    market.meter("2025-11-20", 120_000)
    market.meter("2025-12-20", 150_000)

    [row] = market.report("ratchets-by-shipper", "--month", "2025-12")

    assert (row["ratchets"], row["kwh"]) == ("1", "30000")


def test_a_winter_leaves_out_sites_that_cannot_ratchet_and_says_what_fell_in_summer(db):
    market.register()
    market.register("7200000006", product_class=1, kind="nts")
    market.register("7300000004", effective_from="2026-06-01", seasonal_from="2026-06-01", seasonal_to="2026-08-31")
    market.meter("2026-05-31", 110_000)
    market.meter("2026-06-01", 110_000, "7300000004")
    out, err = market.command("report", "ratchets-by-winter", "--as-of", "2026-09-01")
    assert out.splitlines()[1:] == ["2025-26,2025-10-01,2026-05-31,1,1,1.00,1,100.00,100.00,10000"]
    assert "are in no winter: 1" in err


@pytest.mark.parametrize("span", [("--to", "2001-01"), ("--from", "2090-01-31"), ()])
def test_an_empty_period_is_no_error(db, span):
    for by in ("month", "euc", "winter", "shipper"):
        assert market.report(f"ratchets-by-{by}", *span) == []


def test_a_span_that_cannot_be_is_refused(client_as):
    with pytest.raises(CommandError, match="ends before it starts"):
        market.report("ratchets-by-month", "--from", "2026-01", "--to", "2025-12")
    with pytest.raises(CommandError, match="but not both"):
        market.report("revenue", "--from", "2026-01", "--month", "2026-01")
    page = client_as(OPERATOR).get("/admin/ratchet-analyses/", {"last": "9999-12-31"})
    assert "is not between 1990 and 2100" in words(page)


@settings(max_examples=40)
@given(
    st.lists(st.lists(st.sampled_from("AB "), min_size=12, max_size=12), max_size=4),
    st.sets(st.integers(0, 12), max_size=8),
)
def test_sites_are_counted_as_they_would_be_day_by_day(holders, cuts):
    def day(number):
        return date(2025, 1, 1) + DAY * number

    spans = list(zip(sorted(cuts)[::2], sorted(cuts)[1::2], strict=False))
    holdings = [
        (str(site), holder, day(number), day(number + 1))
        for site, days in enumerate(holders)
        for number, holder in enumerate(days)
        if holder != " "
    ]
    expected = [Counter(one for days in holders for one in set(days[low:high]) - {" "}) for low, high in spans]
    assert sites_held(holdings, [Period(day(low), day(high)) for low, high in spans]) == expected


def test_a_correlation_is_given_only_where_it_means_something():
    assert correlation_of([1, 2, 3], [1, 3, 2]) == Decimal("0.50")
    assert correlation_of([1, 2], [1, 3]) is None
    assert correlation_of([1, 2, 3], [5, 5, 5]) is None
