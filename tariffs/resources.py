"""The `tariffs` and `vat-rates` files, and the published ones that Pawl comes with."""

from dataclasses import replace
from decimal import Decimal
from importlib.resources import as_file, files

import polars as pl

from common.intake import Column, Layout, Table, cells, read_table
from common.models import Load
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, load_table, register
from common.services.storing import drop_faulty, earliest, store
from common.text import count_of, show_day, some_of
from register.resources.checks import known_networks, known_zones
from register.signals import announce_prices
from tariffs.calculator import read_rates
from tariffs.editions import fitted
from tariffs.models import PLACES, Tariff, VatRate
from tariffs.rules.book import Entry
from tariffs.rules.changes import displaced_on
from tariffs.rules.rates import BANDS, CHARGE_NAMES
from tariffs.services import networks_by_zone, tariff_book, tariff_entries

_PENCE = cells.Number(PLACES, Decimal(-10_000), Decimal(10_000))
LAYOUT: Layout = Layout(
    "tariffs",
    (
        Column("effective_from", cells.Day()),
        Column("effective_to", cells.Day(), help="The last day."),
        Column("network", cells.Code()),
        Column("exit_zone", cells.Code(), required=False, help="Blank for the whole network."),
        Column("code", cells.Choice(dict.fromkeys(CHARGE_NAMES, ())), aliases=("charge code",)),
        Column("band", cells.Choice(dict.fromkeys(BANDS, ())), required=False, help="Blank for all."),
        Column("monthly_read", cells.YesNo(), required=False, help="Blank for both."),
        Column("pence", _PENCE, help="The rate, or the factor of SOQ^exponent."),
        Column("exponent", cells.Number(PLACES, Decimal(-1), Decimal(0)), required=False),
        Column("minimum", _PENCE, required=False),
    ),
    key=("effective_from", "network", "exit_zone", "code", "band", "monthly_read"),
    published=lambda path: read_rates(path, LAYOUT),
    published_as="the networks' Charge Calculator",
)
VAT_LAYOUT = Layout(
    "vat-rates",
    (
        Column("effective_from", cells.Day()),
        Column("supply", cells.Choice(dict.fromkeys(VatRate.Supply.values, ()))),
        Column("rate", cells.Ratio(), help="Such as 20%."),
    ),
    key=("supply", "effective_from"),
)


def _apply(table: Table, intake: LoadResult) -> None:
    frame = known_zones(known_networks(table.frame, intake), intake)
    elsewhere = pl.col("exit_zone").replace(networks_by_zone()) != pl.col("network")
    frame = drop_faulty(frame, elsewhere, "exit_zone", "This zone is in another network.", intake)
    backwards = pl.col("effective_to") < pl.col("effective_from")
    frame = drop_faulty(frame, backwards, "effective_to", "The tariff ends before it starts.", intake)
    negative = (pl.col("pence").cast(pl.Float64) < 0) & ~pl.col("code").is_in(["LRD", "LRI", "ECN"])
    frame = drop_faulty(frame, negative, "pence", "Only LRD, LRI and ECN may be negative.", intake)
    if intake.faults or frame.is_empty():
        return
    if table.published:
        _warn_of_missing_zones(frame, intake)
    old = tariff_entries()
    written = store(Tariff, fitted(frame, old, intake) if table.published else frame, LAYOUT.key, intake).written
    if written.is_empty():
        return
    announce_prices(earliest(written, "network", "effective_from"))
    if old:
        _warn_of_overlaps(set(tariff_entries()).difference(old), intake)


def _warn_of_missing_zones(frame: pl.DataFrame, intake: LoadResult) -> None:
    networks, zones = set(frame["network"]), set(frame["exit_zone"])
    if missing := sorted(
        zone for zone, network in networks_by_zone().items() if network in networks and zone not in zones
    ):
        intake.warnings.append(f"The sheet has no exit capacity rate for {some_of(missing)}, so none was loaded.")


def _warn_of_overlaps(written: set[Entry], intake: LoadResult) -> None:
    book = tariff_book()
    displaced = [
        " ".join(filter(None, [entry.code, entry.exit_zone or entry.network, entry.band, f"from {show_day(day)}"]))
        for entry in written
        if (day := displaced_on(book, entry))
    ]
    if displaced:
        intake.warnings.append(
            f"A row that starts later, or is narrower, prevails over {count_of(len(displaced), 'rate')} of this file: "
            f"{some_of(sorted(displaced))}. Correct or void that row if it should not."
        )


def _apply_vat(table: Table, intake: LoadResult) -> None:
    store(VatRate, table.frame, VAT_LAYOUT.key, intake)


TARIFFS_WITHOUT_PREVIEW = FileKind(
    LAYOUT, Tariff, _apply, lambda row: announce_prices({row.network_id: row.effective_from})
)
"""`billing.resources.tariffs` registers it, with a preview of what the new rates do to a bill."""
VAT_RATES = register(FileKind(VAT_LAYOUT, VatRate, _apply_vat, lambda row: None))


class VatRateResource(FactResource):
    kind = VAT_RATES


def install() -> None:
    """Add the published rows that were never here. One that an operator corrected or voided stays so."""
    for kind in (TARIFFS_WITHOUT_PREVIEW, VAT_RATES):
        key = list(kind.layout.key)
        with as_file(files("tariffs") / "data" / f"{kind.name}.csv") as path:
            table = read_table(path, kind.layout)
        seen = {tuple(None if value == "" else value for value in row) for row in kind.model.history.values_list(*key)}
        unseen = table.frame.filter(pl.Series([row not in seen for row in table.frame.select(key).iter_rows()]))
        load = Load(kind=kind.name, source=f"The published {kind.model._meta.verbose_name_plural}")
        load_table(kind, replace(table, frame=unseen), LoadResult(load))
