"""The market in which every route is tried, and how a route gives its example.

AAA holds OURS. It held SWITCHED until BBB took it on 15 December 2025. BBB holds THEIRS. All are Class 2, each shipper
has ratcheted at each of its sites, October to January are billed, and today is 10 February 2026.

A module in `tests/api/examples/` describes each method of each of its routes:

    @example("supply-point", rival=404)
    def supply_point(mprn):
        return Call(f"supply-points/{mprn}/")

The function is given OURS or SWITCHED. It sets up anything more that it needs, as AAA's (in a transaction that is
rolled back), and returns AAA's request about that site. `tests/api/test_routes.py` does the rest.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from importlib import import_module
from pkgutil import iter_modules

from tests import market
from tests.api.client import freeze

OURS, SWITCHED, THEIRS, NOWHERE = "7100000008", "7200000006", "7300000004", "7999999999"
SWITCH, TODAY = date(2025, 12, 15), date(2026, 2, 10)
SECRETS = {
    "AAA": ["AAA", OURS, "Old name", "93131", "101101", "121212", "133133", "REF-A", "5 Nov 2025"],
    "BBB": ["BBB", THEIRS, "New name", "94141", "151515", "171717", "21212121", "REF-B"],
}
"""What each shipper must never read in an answer to the other. Numbers are sought with and without commas."""


@dataclass(frozen=True)
class Call:
    path: str
    body: object = None
    form: Callable[[], dict] | None = None
    """Makes a multipart body afresh, since sending a file uses it up."""

    def plus(self, parameter):
        return replace(self, path=f"{self.path}{'&' if '?' in self.path else '?'}{parameter}")

    def at(self, mprn):
        """The same request, naming another site wherever it names OURS."""
        body = json.loads(json.dumps(self.body).replace(OURS, mprn))
        return replace(self, path=self.path.replace(OURS, mprn), body=body)

    def send(self, api, method, **options):
        if method == "GET":
            return api.get(self.path)
        return api.post(self.path, self.body, form=self.form and self.form(), **options)


@dataclass(frozen=True)
class Example:
    call: Callable[[str], Call]
    status: int
    rival: int
    former: int
    successor: int
    grow: Callable[[int], None] | None
    by_row: bool


EXAMPLES: dict[tuple[str, str], Example] = {}


def example(route, method="GET", *, status=200, rival, former=None, successor=None, grow=None, by_row=False):
    """`status` and `rival` answer AAA and BBB about OURS; `former` and `successor`, by default alike, about SWITCHED.

    A list needs `grow(count)`, which adds that many rows to AAA's list about OURS. A route that is `by_row` answers
    for another's site in a row of its own, which repeats the MPRN that it was given, rather than with a 404.
    """

    def register(call):
        assert (route, method) not in EXAMPLES
        EXAMPLES[route, method] = Example(call, status, rival, former or status, successor or rival, grow, by_row)
        return call

    return register


def examples():
    for module in iter_modules(import_module("tests.api.examples").__path__):
        import_module(f"tests.api.examples.{module.name}")
    return EXAMPLES


def build():
    # Under 0619 a Ratchet Period reaches over a change of shipper, so each one's working covers the other's days.
    market.use_regime("0619")
    market.register(OURS)
    market.register(SWITCHED, name="Old name", soq=101_101)
    market.register(THEIRS, shipper="BBB")
    market.change(SWITCH, SWITCHED, shipper="BBB", name="New name", aq=21_212_121)
    market.revise("2025-10-06", 133_133, "REF-A1", OURS, effective_from="2026-03-01")
    market.revise("2025-11-10", 121_212, "REF-A2", SWITCHED, effective_from="2025-11-12")
    market.revise("2025-11-20", 125_000, "REF-A3", SWITCHED, effective_from="2025-12-01")
    market.revise("2025-12-22", 171_717, "REF-B1", SWITCHED, effective_from="2025-12-29")
    days = [
        (OURS, "2025-12-14", 93_131),
        (OURS, "2025-12-20", 150_000),
        (SWITCHED, "2025-11-05", 110_000),
        (SWITCHED, "2025-12-10", 130_000),
        (SWITCHED, "2025-12-14", 93_131),
        (SWITCHED, "2025-12-15", 94_141),
        (SWITCHED, "2025-12-20", 151_515),
        (THEIRS, "2025-12-20", 151_515),
    ]
    market.load("quantities", [{"mprn": mprn, "gas_day": day, "kwh": kwh} for mprn, day, kwh in days])
    market.bill("2025-10", "2026-01", as_of=TODAY)
    freeze(TODAY)


def more_sites(count, **changes):
    """Registers as many more sites to AAA, and returns their MPRNs."""
    mprns = [f"80{number:08}" for number in range(count)]
    market.load("supply-points", [{**market.SITE, "mprn": mprn, **changes} for mprn in mprns])
    return mprns
