"""Back-tests the capacity adviser on metered gas: `python -m benchmarks.backtest campus-daily-gas.csv`.

The file has building, gas_day and kwh, from October 2020 to December 2022. Each building is registered once for each
class and each way of booking, in a SQLite installation that is thrown away. docs/adviser.md gives the method.
"""

import argparse
import csv
import io
import os
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any

import django

FIRST, ASKED_ON, START, END = date(2020, 10, 1), date(2022, 9, 30), date(2022, 10, 1), date(2023, 1, 1)
LAST_YEAR = date(2021, 10, 1)
CLASSES = {2: "back-charge", 1: "double rate"}
WAYS = ("Advised", "Previous peak", "Hindsight")
PEAK_HOURS = 10
"""The file has no hourly peak, so the SHQ is taken as the previous peak day over this."""

Gas = dict[date, int]
Twin = tuple[int, str, str]
"""A class, a building and a way of booking."""


def read(path: Path) -> dict[str, Gas]:
    """A zero is a missing reading, so it is left out."""
    buildings: dict[str, Gas] = defaultdict(dict)
    with path.open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            if kwh := int(row["kwh"]):
                buildings[row["building"]][date.fromisoformat(row["gas_day"])] = kwh
    return dict(sorted(buildings.items(), key=lambda pair: (len(pair[0]), pair[0])))


def pawl(*arguments: object) -> list[dict[str, str]]:
    from django.core.management import call_command

    out = io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=io.StringIO())
    return list(csv.DictReader(io.StringIO(out.getvalue())))


def load(kind: str, rows: list[dict[str, Any]]) -> None:
    from common.services.loading import KINDS, load_rows

    load_rows(KINDS[kind], rows, source="The back-test", pass_breaker=True)


def peak(gas: Gas, first: date, end: date) -> int:
    return max(kwh for day, kwh in gas.items() if first <= day < end)


def register(mprns: dict[Twin, str], buildings: dict[str, Gas]) -> None:
    load("shippers", [{"code": "UNI", "name": "The back-test"}])
    rows = []
    for (product_class, building, _), mprn in mprns.items():
        gas = buildings[building]
        soq, aq = peak(gas, FIRST, START), sum(kwh for day, kwh in gas.items() if LAST_YEAR <= day < START)
        row = {"mprn": mprn, "effective_from": FIRST, "shipper": "UNI", "exit_zone": "EA1", "class": product_class}
        rows.append(row | {"aq": aq, "soq": soq, "shq": soq // PEAK_HOURS})
    load("supply-points", rows)


def meter(mprns: dict[Twin, str], buildings: dict[str, Gas], first: date, end: date) -> None:
    days = ((mprn, day, kwh) for (_, building, _), mprn in mprns.items() for day, kwh in buildings[building].items())
    load("quantities", [{"mprn": mprn, "gas_day": day, "kwh": kwh} for mprn, day, kwh in days if first <= day < end])


def advised(mprn: str) -> int:
    rows = pawl("advise", mprn, "--as-of", ASKED_ON, "--rates-on", START, "--format", "csv")
    return next(int(row["soq"]) for row in rows if row["choice"] == "Cheapest")


def hindsight(mprn: str, gas: Gas) -> tuple[int, int]:
    """The SOQ that would have been billed least for the three months, and its pence: a search with no limit."""
    from common.periods import Period
    from reporting.rules.adviser.advice import Question
    from reporting.rules.adviser.costs import Costing
    from reporting.rules.adviser.search import cheapest, search
    from reporting.services.adviser.sites import advice_for
    from tariffs.services import tariff_book

    advice, book = advice_for(mprn, Question(ASKED_ON)), tariff_book()
    outlook = replace(advice.outlook, days=Period(START, END))
    winters = [replace(advice.used[-1], quantities={day: gas[day] for day in outlook.days if day in gas})]
    costing = Costing(outlook, winters, book)
    today = costing.as_it_is()
    found = search(costing, today.sum_pence, len(outlook.lawful))
    best = cheapest([today, *found.tried.values()])
    return best.soq, best.sum_pence


def billed() -> Counter[str]:
    """Pence by MPRN. December's ratchets are on January's invoice, whose own capacity is left out."""
    pawl("bill", "2022-10", "2023-01", "--type", "capacity", "--as-of", "2023-03-01")
    pence: Counter[str] = Counter()
    for line in pawl("report", "charges"):
        if date.fromisoformat(line["from"]) < END:
            pence[line["mprn"]] += int(line["amount"].replace(".", ""))
    return pence


def run(buildings: dict[str, Gas]) -> None:
    pawl("init")
    mprns = {twin: f"90{number:08}" for number, twin in enumerate(product(CLASSES, buildings, WAYS))}
    register(mprns, buildings)
    meter(mprns, buildings, FIRST, START)
    soqs, foreseen, revisions = {}, {}, []
    for (product_class, building, way), mprn in mprns.items():
        soqs[mprn] = previous = peak(buildings[building], FIRST, START)
        if way == "Advised":
            soqs[mprn] = advised(mprn)
        elif way == "Hindsight":
            soqs[mprn], foreseen[mprn] = hindsight(mprn, buildings[building])
        if soqs[mprn] != previous:
            asked = {"reference": f"{product_class}-{mprn}", "mprn": mprn, "soq": soqs[mprn]}
            revisions.append(asked | {"requested_on": ASKED_ON, "effective_from": START})
    load("capacity-revisions", revisions)
    meter(mprns, buildings, START, END)
    pence, ratchets = billed(), Counter(row["mprn"] for row in pawl("report", "ratchets"))
    if wrong := {mprn: (cost, pence[mprn]) for mprn, cost in foreseen.items() if cost != pence[mprn]}:
        raise SystemExit(f"The adviser's costs are not what was billed: {wrong}")
    for product_class, method in CLASSES.items():
        print(f"\nClass {product_class}: {method}\n")
        show(
            {building: [mprns[product_class, building, way] for way in WAYS] for building in buildings},
            soqs,
            pence,
            ratchets,
        )


def show(twins: dict[str, list[str]], soqs: dict[str, int], pence: Counter[str], ratchets: Counter[str]) -> None:
    from common.text import show_pounds

    rows = [["Building", *(heading for way in WAYS for heading in (f"{way}: SOQ", "Billed"))], ["---", *["---:"] * 6]]
    for building, mprns in twins.items():
        rows.append([building, *(cell for mprn in mprns for cell in (f"{soqs[mprn]:,}", show_pounds(pence[mprn])))])
    ways = list(zip(*twins.values(), strict=True))
    rows.append(["In all", *(cell for way in ways for cell in ("", show_pounds(sum(pence[mprn] for mprn in way))))])
    rows.append(["Ratchets", *(cell for way in ways for cell in ("", str(sum(ratchets[mprn] for mprn in way))))])
    print("\n".join(f"| {' | '.join(row)} |" for row in rows))


def main() -> None:
    parser = argparse.ArgumentParser(description="Back-tests the capacity adviser on metered gas.")
    parser.add_argument("file", type=Path)
    path = parser.parse_args().file
    try:
        buildings = read(path)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{path} cannot be read as building, gas_day and kwh: {error}")
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(PAWL_HOME=home, DATABASE_URL="", REDIS_URL="", DJANGO_SETTINGS_MODULE="pawl.settings")
        django.setup()
        run(buildings)


if __name__ == "__main__":
    main()
