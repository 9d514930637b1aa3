import csv
import json

import pytest
from django.core.management import CommandError

from tests.market import WINTER, command

EXAMPLE = ("--zone", "EA1", "--date", "2017-12-20", "--aq", 20_000_000, "--soq", 100_000)


def price(*arguments):
    return json.loads(command("price", *arguments, "--format", "json")[0])


@pytest.mark.parametrize(
    ("arguments", "ratchet"),
    [
        (("--regime", "0619", "--days", 93), {"SRA": "2580.75", "ZRA": "213.90", "ERA": "241.80", "total": "3036.45"}),
        (
            ("--regime", "0619B", "--days", 93),
            {"SRA": "2580.75", "ZRA": "213.90", "ERA": "241.80", "RIC": "303.65", "total": "3340.10"},
        ),
        (("--regime", "0619"), {"SRA": "2553.00", "ZRA": "211.60", "ERA": "239.20", "total": "3003.80"}),
        (("--regime", "standard"), {"SRA": "24783.50", "ZRA": "2044.00", "total": "26827.50"}),
        ((), {"SRA": "24783.50", "ZRA": "2044.00", "total": "26827.50"}),
        (("--regime", "0665", "--class", 1), {"SRA": "24783.50", "ZRA": "2044.00", "total": "26827.50"}),
    ],
)
def test_the_published_example(db, arguments, ratchet):
    answer = price(*EXAMPLE, "--offtake", 150_000, *arguments)
    assert answer["ratchet"] == ratchet
    assert (answer["rates"]["ZCA"], answer["annual"]["ZCA"]) == ("0.0741", "27046.50")


def test_the_rates_of_the_networks_own_calculator(db, monkeypatch):
    monkeypatch.setattr("pawl.management.base.check_installed", lambda: None)  # It reads every migration.
    with (WINTER.parent / "official-rates.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) == 95
    for case in cases:
        asked = [case.pop(name) for name in ("exit_zone", "date", "aq", "soq")]
        rates = price(*(part for pair in zip(EXAMPLE[::2], asked, strict=True) for part in pair))["rates"]
        assert {code: rates[code] for code in case} == case, asked


def test_there_is_no_cap(db):
    # 900,000 × 730 × (0.0451 + 0.0038)p
    assert price(*EXAMPLE, "--offtake", "1,000,000")["ratchet"]["total"] == "321273.00"


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (("--offtake", 100_000), "not above the SOQ"),
        (("--offtake", 150_000, "--class", 4), "Class 4 site does not ratchet"),
        (("--offtake", 150_000, "--date", "2017-09-30"), "outside the ratchet season"),
    ],
)
def test_it_says_why_there_is_no_ratchet(db, arguments, why):
    answer = price(*EXAMPLE, *arguments)
    assert answer["ratchet"] == {"total": "0.00"}
    assert why in answer["note"]


def test_the_text_shows_the_working(db):
    printed = command("price", *EXAMPLE, "--offtake", 150_000, "--regime", "0619")[0]
    assert "92 days × (150,000 × 0.0679p − 100,000 × 0.0741p)" in printed
    assert "£3,003.80" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--zone", "XX1"), "no exit zone 'XX1'"),
        (("--date", "2020-01-01"), "tariff for 1 Jan 2020"),
        (("--date", "12/20/2017"), "12/20/2017"),
        (("--soq", 0), "soq must be from 1"),
        (("--offtake", 150_000, "--regime", "0620"), "no regime '0620'"),
        (("--days", 93), "needs --offtake"),
    ],
)
def test_refusals(db, arguments, message):
    with pytest.raises(CommandError, match=message):
        command("price", *EXAMPLE, *arguments)
