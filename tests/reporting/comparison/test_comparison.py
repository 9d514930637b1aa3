"""`pawl compare`, against the winter's separate model, and against what billing does with the same rule sets."""

import csv
import io
import json
import os
from collections import Counter
from datetime import date

import pytest
from django.core.management import CommandError
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from billing.models import Line
from billing.services.queries import concessions
from common.errors import FileRefused
from common.models import Job
from common.roles import APPROVER, OPERATOR
from ratchets.models import Ratchet
from ratchets.rules.replay.charges import CHARGE_NAMES as RATCHET_CODES
from ratchets.rules.replay.regimes import REGIMES
from reporting.rules.comparison.comparison import Span
from reporting.services.comparison import background
from reporting.services.comparison.comparison import ask, candidates, compare_sites
from reporting.services.comparison.scenarios import read_scenario
from tests.billing.queries.cast import TODAY, in_hand
from tests.billing.test_winter import KEY, expected
from tests.market import (
    LATER,
    MPRN,
    SITE,
    bill,
    change,
    command,
    load,
    load_winter,
    meter,
    register,
    report,
    revise,
    summed,
    use_regime,
)
from tests.ratchets.replay.random_sites import random_site
from tests.shared_markets import shared_market

OTHER = "7200000006"
IN_FULL = ("--by", "site,billing-month,shipper,code")


def said(*arguments):
    return command("compare", *arguments, "--as-of", LATER)[0]


def compared(*arguments):
    return list(csv.DictReader(io.StringIO(said(*arguments, "--format", "csv"))))


def under(rows, rule_set, *keys, column="ratchet_charges"):
    return summed([{**row, "amount": row[column]} for row in rows if row["rule_set"] == rule_set], *keys)


def totals(*arguments, column="ratchet_charges"):
    return {row["rule_set"]: row[column] for row in compared(*arguments)}


def invoiced(ratchets=True):
    return summed([row for row in report("charges") if (row["code"] in RATCHET_CODES) == ratchets], *KEY)


@shared_market
def winter():
    load_winter()


@pytest.mark.slow
def test_the_five_regimes_give_the_winters_expected_charges_and_the_rules_in_force_what_was_billed(winter):
    bill("2025-09", "2026-07")

    with CaptureQueriesContext(connection) as queries:
        rows = compared(*IN_FULL)

    assert {query["sql"].lstrip("(").split()[0] for query in queries} == {"SELECT", "WITH"}
    assert under(rows, "in-force", *KEY) == invoiced()
    whole, parts = compared(), compared("--by", "network,class,band,month")
    for regime in REGIMES:
        assert under(rows, regime, *KEY) == expected(regime)
        assert under(whole, regime) == {(): sum(expected(regime).values())}
        assert under(parts, regime) == under(whole, regime)
    assert "The rules in force give exactly what was invoiced: £" in said()

    december = {key: pence for key, pence in invoiced().items() if key[1] == "2026-01"}
    assert under(compared("2026-01", "--billing-months", *IN_FULL), "in-force", *KEY) == december
    assert under(compared("2025-12", *IN_FULL), "in-force", *KEY) == december


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "stored"),
    [
        ("0619A,0684=off", {"regime": "0619A", "pmc_rules": "no"}),
        (
            "0619b, incentive=0.25, premium-uplift=50%, breach_multiplier=2, soft_landing_months=0,reductions=Option 1",
            {"regime": "0619B", "incentive": "25%", "premium_uplift": "50%", "breach_multiplier": 2}
            | {"soft_landing_months": 0, "reductions": "stop"},
        ),
    ],
)
def test_a_column_is_what_billing_would_charge_if_that_rule_set_were_loaded(winter, spec, stored):
    register(OTHER)
    meter("2025-09-10", 250_000, OTHER)
    rows, name = compared("2025-09", "2026-02", "--billing-months", "--rules", spec, *IN_FULL), read_scenario(spec).spec
    with transaction.atomic():
        bill("2025-09", "2026-02")
        capacity = Counter(invoiced(ratchets=False))
        transaction.set_rollback(True)

    use_regime(effective_from="2025-08-01", **stored)
    bill("2025-09", "2026-02")

    assert under(rows, name, *KEY) == invoiced()
    capacity.subtract(invoiced(ratchets=False))
    differences = {key: -pence for key, pence in capacity.items() if pence}
    assert under(rows, name, *KEY, column="capacity_difference") == differences
    assert differences or stored["regime"] == "0619B"


def test_sites_with_no_ratchet_under_the_stored_rules_are_found_and_quiet_ones_are_not_replayed(db):
    use_regime("0619A", pmc_rules="no")
    september, referred, quiet, summer, withdrawn = sites = [f"730000000{n}" for n in range(5)]
    register()
    small = {**SITE, "aq": 60_000, "soq": 500, "shq": 100}
    load("supply-points", [{**small, "mprn": mprn} for mprn in sites])
    meter("2025-09-10", 1_500, september)
    revise("2025-11-03", 2_000, "R1", referred)
    revise("2025-09-01", 2_000, "R2", withdrawn, effective_from="2025-12-01", withdrawn_on="2025-10-01")
    meter("2025-09-10", 500, quiet)
    meter("2026-06-10", 1_500, summer)
    question = ask(LATER, date(2025, 9, 1), date(2026, 8, 1), ["in-force", "0665,pmc_rules=yes"])

    found = background.compare(question).cells

    assert report("ratchets") == []
    assert candidates(question.span) == [september, referred, withdrawn]
    assert found == compare_sites(question, [MPRN, *sites]).cells
    charged = {(cell.mprn, cell.code) for cell in found if cell.code in RATCHET_CODES}
    assert charged == {(september, "PMC"), (referred, "PDC")}
    assert candidates(Span(date(2025, 10, 1), date(2025, 10, 1), billing=True)) == [september, withdrawn]


def load_what_is_lawful(kind, rows):
    """The rules take any history, but a file may not hold some that the dice make."""
    try:
        load(kind, rows)
    except FileRefused as refusal:
        faulty = {rows[fault.row - 1]["mprn"] for fault in refusal.faults}
        load(kind, [row for row in rows if row["mprn"] not in faulty])


def test_no_site_that_is_passed_over_would_have_been_charged(db):
    register()
    use_regime("0619A", "2024-01-01", pmc_rules="no")
    sites = {f"80{seed:08}": random_site(seed) for seed in range(int(os.environ.get("TEST_SITES", 30)))}
    rows = [{"mprn": mprn, **row._asdict()} for mprn, site in sites.items() for row in site.rows]
    load("shippers", [{"code": code, "name": code} for code in {row["shipper"] for row in rows} - {None}])
    load_what_is_lawful("supply-points", rows)
    asked = [(mprn, one) for mprn, site in sites.items() for one in site.revisions]
    revisions = [{**vars(one), "mprn": mprn, "reference": mprn + one.reference} for mprn, one in asked]
    load_what_is_lawful("capacity-revisions", revisions)
    days = [(mprn, *day) for mprn, site in sites.items() for day in site.actuals.items()]
    load_what_is_lawful("quantities", [{"mprn": mprn, "gas_day": day, "kwh": kwh} for mprn, day, kwh in days])

    assert len(report("ratchets")) > len(sites)
    for month, billing in [(9, False), (10, True), (11, False), (12, True)]:
        specs = ["in-force", "0665,0684=on,soft_landing_months=0"]
        question = ask(LATER, date(2025, month, 1), None, specs, billing)
        charged = {cell.mprn for cell in compare_sites(question, list(sites)).cells}
        assert set() < charged <= set(candidates(question.span)) < set(sites)


def test_every_rule_set_starts_from_the_soq_that_the_site_really_had(db):
    register(aq=60_000, soq=500, shq=100)
    meter("2025-11-10", 1_500)  # The SOQ stops at the cap of 1,000. Under 0619A there would have been none.
    meter("2026-01-10", 1_200)

    assert totals("2026-01", "--rules", "0619A")["0619A"] != "0.00"
    assert under(compared("2025-11", "2026-01", "--rules", "0619A", "--by", "month"), "0619A", "month").keys() == {
        ("2025-11",)
    }


def test_a_regime_keeps_the_settings_in_force_that_it_has_no_view_on(db):
    use_regime("0665", pmc_rules="no", incentive="30%")
    register()
    meter("2025-12-20", 250_000)

    rows = compared("--rules", "0619", "--rules", "0619,pmc_rules=yes", "--by", "code")

    assert set(under(rows, "in-force", "code")) == {("SRA",), ("ZRA",), ("ERA",), ("RIC",)}
    assert set(under(rows, "0619", "code")) == {("SRA",), ("ZRA",), ("ERA",)}
    assert set(under(rows, "0619,pmc_rules=yes", "code")) == {("PMC",)}


def test_who_pays_more_and_who_less(db):
    register()
    register(OTHER, 1, shipper="BBB")
    for mprn in (MPRN, OTHER):
        meter("2025-12-20", 150_000, mprn)

    rows = compared("--against", "standard", "--rules", "0665", "--by", "shipper,class")

    assert [list(row.values()) for row in rows if row["rule_set"] == "0665"] == [
        ["AAA", "2", "0665", "5198.00", "-31411.50", "0.00", "-31411.50", "0", "1", "0"],
        ["BBB", "1", "0665", "36609.50", "0.00", "0.00", "0.00", "0", "0", "0"],
    ]
    assert totals("--preset", "incentive", "--shipper", "aaa", column="difference") == {
        "in-force": "0.00",
        "in-force,incentive=10%": "519.80",
        "in-force,incentive=25%": "1299.50",
    }
    working = said("--mprn", MPRN, "--rules", "standard", "--rules", "0665")
    assert "SRA £3,482.20, 1 Oct 2025 to 31 Dec 2025" in working
    assert "Rounded half up to the penny: £33,762.50" in working
    assert "0665: the same rules as In force." in working


def test_months_and_rule_sets_may_be_typed_as_other_commands_take_them(db):
    register()
    meter("2025-11-20", 120_000)
    meter("2025-12-20", 150_000)

    assert totals("--month", "2025-12") == totals("2025-12") != totals("2025-11", "2025-12")
    assert totals("--from", "2025-11", "--to", "2025-12") == totals("2025-11", "2025-12")
    assert list(totals("--regime", "0619, 0619b,incentive=25%,0684=off,standard", "--rules", "0619A")) == [
        *("in-force", "0619", "0619B,pmc_rules=no,incentive=25%", "standard", "0619A")
    ]


def test_it_says_when_a_parameter_is_idle_and_when_commodity_is_left_out(db):
    register(aq=60_000, soq=500, shq=100)
    meter("2025-11-10", 900)
    asked = ("compare", "--as-of", LATER, "--rules", "0619A,incentive=25%", "--rules", "incentive=25%")

    out, err = command(*asked, "--code", "SRA")

    idle = "Under “0619A, incentive 25%” no ratchet here is back-charged, so its incentive changes nothing."
    assert err.splitlines() == [f"Warning: {idle}"]
    assert "ZCO" not in out + command(*asked)[0]
    meter("2025-12-10", 1_500)  # Above a cap that 0619A does not have.
    assert "The charged SOQ differs at 1 site. Its effect on the commodity rate (ZCO)" in command(*asked)[0]


def test_a_waiver_holds_under_every_rule_set_and_a_credit_is_told_apart(db, staff):
    operator, approver = staff(OPERATOR), staff(APPROVER)
    register()
    register(OTHER)
    meter("2025-12-20", 250_000)
    meter("2025-12-20", 150_000, OTHER)
    bill("2026-01", as_of=TODAY)
    ratchet, line = Ratchet.objects.get(site=MPRN), Line.objects.get(site=OTHER, code="SRA")
    waiver = concessions.propose_waiver(in_hand(ratchet, operator), operator, TODAY, reason="A fire")
    credit = concessions.propose_credit(in_hand(line, operator), line, 10_000, operator, TODAY, reason="Goodwill")
    for concession in (waiver, credit):
        concessions.approve(concession, approver, TODAY)
    assert "amendments still to come" in said("2025-12")
    bill("2026-02")

    rows = compared("2025-12", "--rules", "pmc_rules=no", "--rules", "standard", "--by", "site")

    assert {row["mprn"] for row in rows} == {OTHER}
    assert "exactly what was invoiced: £5,198.00. Agreed credits of £100.00 are in no column." in said("2025-12")
    assert ", waived, " in said("2025-12", "--mprn", MPRN)


def test_a_month_with_no_tariff_is_named_and_is_never_a_nought(db):
    register()
    register(OTHER, shipper="BBB")
    meter("2027-03-10", 150_000)
    meter("2027-04-10", 150_000, OTHER)
    asked = ("compare", "2027-03", "2027-04", "--as-of", "2027-06-01", "--rules", "standard")

    out, err = command(*asked, "--by", "shipper", "--format", "json")

    rows = [(row["shipper"], row["ratchet_charges"] is None, row["sites_not_priced"]) for row in json.loads(out)]
    assert rows == [("AAA", False, 0)] * 2 + [("BBB", True, 1)] * 2
    assert f"1 site cannot be priced in every month: {OTHER}." in err
    assert "There is no ZCA tariff for 10 Apr 2027" in err
    assert "Not priced" in command(*asked, "--shipper", "BBB", "--code", "SRA")[0]


def test_a_large_comparison_is_a_job_with_the_same_answer(winter, monkeypatch):
    change("2027-01-01", name="Renamed")
    meter("2027-04-10", 190_000)
    bill("2026-01")
    question = ask(date(2027, 6, 1), date(2025, 9, 1), date(2027, 5, 1))
    at_once = background.compare(question)
    monkeypatch.setattr(background, "MOST_REPLAYS_AT_ONCE", 20)
    monkeypatch.setattr(background, "SITES_IN_A_SHARD", 10)

    assert background.compare(question) == at_once
    assert Job.objects.get(kind="report").progress() == (3, 3)
    assert at_once.books.billed and any(cell.unpriced for cell in at_once.cells)


def test_an_empty_period_says_so_and_a_workbook_is_written(db, tmp_path):
    assert "Nothing is charged under any of these rule sets." in said()
    said("--output", tmp_path / "out.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()
    assert [row[:2] for row in rows[1:]] == [[name, 0] for name in ("in-force", *REGIMES)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--rules", "0620"], "'0620' for the regime: not one of the choices"),
        (["--rules", "incentive=25"], "could be a percentage or a fraction"),
        (["--rules", "0619,bonus=1"], "no parameter 'bonus'. It has: pmc_rules, incentive"),
        (["--rules", "0619,incentive"], "Give a value for incentive"),
        (["--rules", "incentive=1%,incentive=2%"], "given twice"),
        ([f"--rules=incentive={n}%" for n in range(8)], "at most 8 rule sets"),
        (["2026-01", "2025-10"], "October 2025 is before January 2026"),
        (["2026-01", "--month", "2025-10"], "Give the months one way"),
        (["--from", "2025-10"], "Give both --from and --to"),
        (["--shipper", "ZZZ"], "There is no shipper 'ZZZ'"),
        (["--mprn", "123456"], "There is no supply point '123456'"),
        (["--by", "colour"], "'colour' is not one of shipper"),
    ],
)
def test_a_question_at_fault_is_refused_with_its_cause(db, arguments, words):
    with pytest.raises(CommandError, match=words):
        said(*arguments)
