import json
from datetime import date

import pytest
from django.core.management import CommandError

from common.roles import AUDITOR, FINANCE, OPERATOR, TRANSPORTER
from common.services import schedule
from pawl.install import install_published
from register.models import Notice
from reporting.models.performance import PerformanceEdition, PseudonymKey
from reporting.rules.reports.pseudonyms import pseudonyms
from reporting.services.reports import performance
from tests import market
from tests.api.client import Api, problem
from tests.screens import downloaded, words
from tests.shared_markets import shared_market

PAGE = "/admin/ratchet-performance/"
MOVER, SMALL = "7200000006", "7300000004"
CODES = [f"S{letter}{other}" for letter in "ABCDE" for other in "ABCDEFGH"]


@shared_market
def winter():
    """AAA has two DM sites, and loses one to BBB on 15 December. Each ratchets there."""
    market.register()
    market.register(MOVER)
    market.register(SMALL, product_class=4, shipper="BBB", aq=12_000, soq=100, shq=None)
    market.change("2025-12-15", MOVER, shipper="BBB")
    market.meter("2025-11-05", 110_000)
    market.meter("2025-12-20", 150_000)
    market.meter("2025-12-10", 101_000, MOVER)
    market.meter("2025-12-16", 101_500, MOVER)
    market.meter("2026-10-02", 150_007)


def own(code):
    return performance.disclosed_to(code).pseudonym


def figures(month, *options):
    codes = {own(code): code for code in ("AAA", "BBB")}
    rows = market.report("ratchet-performance", "--month", month, *options)
    return {
        codes[row["shipper"]]: tuple(int(row[name]) for name in ("customers", "ratchets", "kwh", "cumulative_kwh"))
        for row in rows
    }


def do_the_day(day):
    schedule.STEPS["Ratchet Performance Report"].work(date.fromisoformat(day))


def test_each_month_counts_sites_and_ratchets_and_the_gas_year_starts_afresh(winter):
    assert figures("2025-03") == {}
    assert figures("2025-10") == {"AAA": (2, 0, 0, 0)}
    assert figures("2025-11") == {"AAA": (2, 1, 10_000, 10_000)}
    assert figures("2025-12") == {"AAA": (2, 2, 41_000, 51_000), "BBB": (1, 1, 500, 500)}
    assert figures("2026-09") == {"AAA": (1, 0, 0, 51_000), "BBB": (1, 0, 0, 500)}
    assert figures("2026-10") == {"AAA": (1, 1, 7, 7), "BBB": (1, 0, 0, 0)}
    every = market.report("ratchet-performance", "--as-of", "2026-11-20")
    assert (every[0]["month"], every[-1]["month"]) == ("2025-04", "2026-10")
    assert [row for row in every if row["month"] == "2025-12"] == market.report(
        "ratchet-performance", "--from", "2025-12", "--to", "2025-12-03"
    )


def test_a_withdrawn_ratchet_is_not_counted(winter):
    market.meter("2025-11-05", 90_000)
    assert figures("2025-12")["AAA"] == (2, 2, 51_000, 51_000)


def test_neither_the_rows_their_order_nor_the_notices_give_a_shipper_away(db):
    market.load("shippers", [{"code": code, "name": f"{code} Gas"} for code in CODES])
    market.load("supply-points", [{**market.SITE, "mprn": f"80{n:08}", "shipper": one} for n, one in enumerate(CODES)])
    text = market.command("report", "ratchet-performance", "--month", "2025-12", "--format", "json")[0]
    listed = [row["shipper"] for row in json.loads(text)]
    assert listed == sorted(set(listed)) != [own(code) for code in CODES]
    assert [code for code in CODES if code in text] == []
    do_the_day("2026-01-06")
    assert list(Notice.objects.order_by("pk").values_list("shipper", flat=True)) == CODES


@pytest.mark.parametrize("narrowing", [("--shipper", "AAA"), ("--network", "EE"), ("--mprn", MOVER)])
def test_no_filter_can_single_a_shipper_out(db, narrowing):
    with pytest.raises(CommandError, match="It has: month, from, to"):
        market.report("ratchet-performance", *narrowing)


def test_a_pseudonym_follows_the_databases_key_and_nothing_else(winter, settings):
    before = own("AAA")
    settings.SECRET_KEY = "rotated"
    install_published()
    market.load("shippers", [{"code": "A", "name": "A newcomer"}])
    assert own("AAA") == before
    PseudonymKey.objects.update(secret="00" * 32)
    assert own("AAA") != before


def test_a_pseudonym_never_changes_from_one_release_to_the_next():
    assert pseudonyms(b"key", ["AAA"]) == {"AAA": "P-7841-2886-4628"}


def test_pseudonyms_that_would_be_alike_are_given_in_full():
    names = pseudonyms(b"key", CODES, digits=2)
    assert len(set(names.values())) == len(CODES)
    assert len({len(name) for name in names.values()}) == 2


def test_the_schedule_publishes_a_month_once_it_has_closed_out_and_only_once(winter):
    do_the_day("2025-04-20")
    assert not PerformanceEdition.objects.exists()
    for day in ("2025-12-06", "2026-01-05", "2026-01-06"):
        do_the_day(day)
    market.meter("2025-12-20", 160_000)
    do_the_day("2026-01-07")
    told = Notice.objects.filter(kind="ratchet-performance").order_by("pk")
    assert [(str(one.day), one.shipper_id, one.data["month"], one.data["kwh"]) for one in told] == [
        ("2025-12-06", "AAA", "2025-11", 10_000),
        ("2026-01-06", "AAA", "2025-12", 41_000),
        ("2026-01-06", "BBB", "2025-12", 500),
    ]
    assert own("BBB") in told[2].body
    assert own("AAA") not in told[2].body + str(told[2].data)


def test_a_shipper_reads_what_is_published_and_learns_only_its_own_pseudonym(winter):
    api = Api("BBB")
    unpublished = {"months": [], "month": None, "edition": None, "published_on": None, "shippers": []}
    assert api.json("ratchet-performance/") == {"pseudonym": own("BBB"), **unpublished}
    do_the_day("2025-12-06")
    do_the_day("2026-01-06")
    latest = api.json("ratchet-performance/")
    assert latest == {**Api("AAA").json("ratchet-performance/"), "pseudonym": own("BBB")}
    assert (latest["month"], latest["months"]) == ("2025-12", ["2025-11", "2025-12"])
    assert {row["shipper"]: row["kwh"] for row in latest["shippers"]} == {own("AAA"): 41_000, own("BBB"): 500}
    assert len(api.json("ratchet-performance/", month="2025-11")["shippers"]) == 1
    assert problem(api.get("ratchet-performance/", month="2026-01")) == (404, "not_found", "month")
    assert problem(api.get("ratchet-performance/", month="May")) == (400, "invalid", "month")
    assert problem(api.get("ratchet-performance/", shipper="AAA"))[1] == "unknown_parameter"


def test_an_operator_sees_that_a_correction_has_outdated_an_edition_and_publishes_again(winter, client_as, freeze):
    freeze("2026-01-20")
    do_the_day("2026-01-06")
    operator = client_as(OPERATOR)
    assert "Publish again" not in words(operator.get(PAGE))
    market.meter("2025-12-20", 160_000)
    assert "The facts have changed" in words(operator.get(PAGE))
    as_published = downloaded(operator.get(PAGE, {"format": "csv", "table": "published"}))
    assert sorted(row["kwh"] for row in as_published) == ["41000", "500"]
    assert "The facts have changed for December 2025." in market.command("report", "ratchet-performance")[1]
    assert market.report("ratchet-performance", "--from", "2025-10", "--table", "published") == as_published

    client_as(FINANCE).post(PAGE, {"publish": "yes"})
    assert PerformanceEdition.objects.count() == 1
    assert "as edition 2" in words(operator.post(PAGE, {"publish": "yes"}, follow=True))
    assert "nothing new" in words(operator.post(PAGE, {"publish": "yes"}, follow=True))
    assert max(row["kwh"] for row in Api().json("ratchet-performance/")["shippers"]) == 51_000
    assert Notice.objects.filter(subject__endswith="December 2025, corrected").count() == 2
    assert "until it has closed out" in words(operator.post(f"{PAGE}?month=2026-01", {"publish": "yes"}, follow=True))


def test_a_month_before_any_ratchet_has_its_table_and_no_blank_chart(winter, client_as):
    october, november = (words(client_as(FINANCE).get(PAGE, {"month": month})) for month in ("2025-10", "2025-11"))
    assert own("AAA") in october
    assert ["Taken above the SOQ" in page for page in (october, november)] == [False, True]


def test_the_page_says_when_it_is_empty_and_is_not_for_a_transporter(client_as):
    assert "No shipper had a DM site" in words(client_as(AUDITOR).get(PAGE))
    assert "not a month" in words(client_as(AUDITOR).get(PAGE, {"month": "May"}))
    assert client_as(TRANSPORTER).get(PAGE).status_code == 403
