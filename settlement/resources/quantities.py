"""The `quantities` file."""

import polars as pl

from common import db
from common.intake import Column, Layout, Table, cells
from common.services.loading import Intake, Kind, register
from common.services.storing import Stored, earliest, store
from common.text import count_of, some_of
from register.models import SoqPeriod
from register.resources.checks import known_sites
from register.resources.supply_points import MAX_DAILY_KWH
from register.signals import announce_sites
from settlement.models import DailyQuantity

LAYOUT = Layout(
    "quantities",
    (
        Column("mprn", cells.Mprn()),
        Column("gas_day", cells.Day()),
        Column("kwh", cells.Whole(0, MAX_DAILY_KWH)),
        Column("estimated", cells.YesNo(), required=False, help="No when blank. An estimate does not ratchet."),
    ),
    key=("mprn", "gas_day"),
)


def _apply(table: Table, intake: Intake) -> None:
    known_sites(table.rejected, intake)
    frame = known_sites(table.frame, intake).rename({"mprn": "site"}).with_columns(pl.col("estimated").fill_null(False))
    if intake.faults:
        return
    days = _beside_soq(store(DailyQuantity, frame.with_columns(basis=pl.lit("kwh")), ["site", "gas_day"], intake))
    # A day that is within its SOQ, and was before, changes no ratchet: only the other sites are replayed.
    announce_sites(earliest(days.filter(pl.col("kwh") > pl.col("soq")), "site", "gas_day"))
    stray = days.filter(pl.col("soq").is_null())
    if stray.height:
        intake.warnings.append(
            f"Stored but not billed: {count_of(stray.height, 'quantity', 'quantities')} for days on which the site was "
            f"not registered as daily metered ({some_of(stray['site'].unique().sort().to_list())})."
        )


def _beside_soq(stored: Stored) -> pl.DataFrame:
    """Each day written, with the greater of its old and new quantities, and its SOQ if it has one."""
    days = pl.concat(
        [
            stored.added.select("site", "gas_day", "kwh"),
            stored.changed.select("site", "gas_day", kwh=pl.max_horizontal("kwh", "old_kwh")),
        ]
    ).sort("site", "gas_day")
    rows = [
        row
        for chunk in db.chunked(days["site"].unique(maintain_order=True))
        for row in db.fetch(SoqPeriod.objects.filter(site__in=chunk).values_list("site", "start", "end", "soq"))
    ]
    schema = {"site": pl.String, "start": pl.Date, "end": pl.Date, "soq": pl.Int64}
    periods = pl.DataFrame(rows, schema=schema, orient="row").sort("site", "start")
    joined = days.join_asof(periods, left_on="gas_day", right_on="start", by="site", check_sortedness=False)
    return joined.select("site", "gas_day", "kwh", soq=pl.when(pl.col("gas_day") < pl.col("end")).then("soq"))


QUANTITIES = register(Kind(LAYOUT, DailyQuantity, _apply, lambda row: announce_sites({row.site_id: row.gas_day})))
