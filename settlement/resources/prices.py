"""The `prices` file."""

import polars as pl

from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import store
from common.text import show_day, some_of
from settlement.models.reconciliation import SystemPrice
from settlement.resources.ons import read_prices
from settlement.resources.portal import read_download
from settlement.signals import system_prices_loaded
from tariffs.rules.rates import RATE_PLACES, RATE_SCALE

MOST_PENCE = 1_000
SUSPECT_ABOVE_PENCE = 25
"""Gas is traded in pence a therm, which is about 29 times the price of a kWh."""

LAYOUT: Layout = Layout(
    "prices",
    (
        Column("gas_day", cells.Day()),
        Column("sap", cells.Number(RATE_PLACES, 0, MOST_PENCE), help="The System Average Price, in pence a kWh."),
    ),
    key=("gas_day",),
    published=lambda path: read_download(path, LAYOUT) or read_prices(path, LAYOUT),
    published_as="the ONS workbook or a National Gas portal download",
)


def _apply(table: Table, intake: LoadResult) -> None:
    if intake.faults:
        return
    written = store(SystemPrice, table.frame, LAYOUT.key, intake).written.sort("gas_day")
    if high := written.filter(pl.col("sap") > SUSPECT_ABOVE_PENCE * RATE_SCALE)["gas_day"].to_list():
        intake.warnings.append(
            f"The price is above {SUSPECT_ABOVE_PENCE}p on {some_of([show_day(day) for day in high])}. "
            "Check that it is in pence a kWh, and not pence a therm."
        )
    if written.height:
        system_prices_loaded.send(None, since=written["gas_day"][0])


# Every gas day has a price, so a wrong one is corrected and never voided.
PRICES = register(FileKind(LAYOUT, SystemPrice, _apply))


class SystemPriceResource(FactResource):
    kind = PRICES
