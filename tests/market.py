"""Sets up and bills a market through the services that the commands call."""

import csv
import io
import tempfile
from collections import Counter
from datetime import date
from pathlib import Path
from textwrap import dedent

from django.core.management import call_command

from billing.services.runs import runs
from common.calendar import months, parse_month
from common.services.loading import KINDS, load_file, load_rows

WINTER = Path(__file__).parent / "cases" / "winter"
LATER = date(2026, 12, 1)
MPRN = "7100000008"
SITE = {
    "mprn": MPRN,
    "effective_from": "2025-04-01",
    "shipper": "AAA",
    "exit_zone": "EA1",
    "class": 2,
    "aq": 20_000_000,
    "soq": 100_000,
    "shq": 15_000,
}


def load(kind, content, **options):
    """Load CSV text, or rows keyed by column."""
    if not isinstance(content, str):
        return load_rows(KINDS[kind], content, source="a test", **options)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{kind}.csv"
        path.write_text(dedent(content).lstrip("\n"), encoding="utf-8")
        return load_file(KINDS[kind], path, **options)


def register(mprn=MPRN, product_class=2, **changes):
    """The site of the published example, unless told otherwise, and shippers AAA and BBB."""
    load("shippers", [{"code": code, "name": f"Shipper {code}"} for code in ("AAA", "BBB")])
    return load("supply-points", [{**SITE, "mprn": mprn, "class": product_class, **changes}])


def change(effective_from, mprn=MPRN, **changes):
    blanks = dict.fromkeys(("shipper", "exit_zone", "class", "aq"))
    return load("supply-points", [{"mprn": mprn, "effective_from": effective_from, **blanks, **changes}])


def meter(gas_day, kwh, mprn=MPRN, **more):
    """However large it is, it becomes a fact."""
    return load("quantities", [{"mprn": mprn, "gas_day": gas_day, "kwh": kwh, **more}], pass_breaker=True)


def revise(requested_on, soq, reference="R1", mprn=MPRN, **more):
    return load(
        "capacity-revisions", [{"reference": reference, "mprn": mprn, "requested_on": requested_on, "soq": soq, **more}]
    )


def use_regime(regime, effective_from="2025-04-01", **parameters):
    return load("rule-sets", [{"effective_from": effective_from, "regime": regime, **parameters}])


def load_winter():
    for kind in ("shippers", "supply-points", "capacity-revisions", "quantities"):
        load_file(KINDS[kind], WINTER / f"{kind}.csv")


def bill(first, last=None, as_of=LATER, **options):
    billed = runs.bill(list(months(parse_month(first), parse_month(last or first))), as_of, **options)
    return [outcome.run for outcome in billed if outcome.run]


def command(*arguments):
    """A command's standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    call_command(*map(str, arguments), stdout=out, stderr=err)
    return out.getvalue(), err.getvalue()


def report(name, *arguments):
    return list(csv.DictReader(io.StringIO(command("report", name, *arguments)[0])))


def summed(rows, *keys):
    """Pence by these columns, without those that come to nothing."""
    totals = Counter()
    for row in rows:
        totals[tuple(row[key] for key in keys)] += int(row["amount"].replace(".", ""))
    return {key: pence for key, pence in totals.items() if pence}
