"""Daily quantities from a shipper: the ordinary load, for the Class 2 days that it held, with a result for each row."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl
from django.contrib.auth.models import User
from django.db.models import QuerySet

from common import db
from common.effects import Effect
from common.errors import NOT_FOUND, NotFound
from common.intake import Table
from common.services.loading import LoadResult, load_file
from common.services.storing import drop_faulty
from register.models import SoqPeriod
from register.services.access.visibility import ShipperScope
from settlement.models import DailyQuantity
from settlement.models.quantities import FROM_READS
from settlement.resources.quantities import QUANTITIES
from settlement.services.quantities import arrivals

ADDED, CORRECTED, UNCHANGED, HELD, SUPERSEDED = RESULTS = ("added", "corrected", "unchanged", "held", "superseded")
NOT_ENDED = "This gas day has not ended. Send it from 05:00 UK time on the next day."
MEASURED = "Meter reads have measured this day. To change it, send a replacement read, or the read that is missing."


@dataclass(frozen=True)
class Submitted:
    rows: pl.DataFrame
    """row, mprn, gas_day, kwh, estimated, result, kwh_before, soq, above_soq and held_change."""
    warnings: list[str]
    dry_run: bool
    effect: Effect = field(default_factory=Effect)
    """The shipper's own part."""

    def summary(self) -> dict[str, Any]:
        counts = {result: int((self.rows["result"] == result).sum()) for result in RESULTS}
        above = int(self.rows["above_soq"].sum())
        return {
            "dry_run": self.dry_run,
            **counts,
            "above_soq": above,
            "warnings": self.warnings,
            "effect": self.effect.as_json(),
        }


def submit(
    path: Path, sight: ShipperScope, *, source: str, user: User, dry_run: bool = False, sent_at: datetime | None = None
) -> Submitted:
    """Load every row or none. `NotFound` lists the faults if any row is not the shipper's; otherwise `FileRefused`.

    `sent_at` is for a batch that has waited. Its rows for days that were given since are left out.
    """
    results: list[pl.DataFrame] = []

    def apply(table: Table, intake: LoadResult) -> None:
        rows = _allowed(arrivals.in_order(table.frame, sent_at), sight, intake)
        if any(fault.cause == NOT_FOUND for fault in intake.faults):
            raise NotFound(faults=intake.faults)
        # The load's own checks would tell a rival's site from one that does not exist, so they see no faulty batch.
        if not intake.faults:
            intake.shipper, intake.as_of = sight.shipper, sight.as_of
            intake.sent_at, superseded = sent_at, rows.filter("superseded")
            QUANTITIES.apply(replace(table, frame=table.frame.join(superseded, on="row", how="anti")), intake)
            results[:] = [_with_held(_results(rows), intake)]

    intake = load_file(replace(QUANTITIES, apply=apply), path, source=source, user=user, dry_run=dry_run)
    return Submitted(results[-1], intake.warnings, dry_run, intake.effect.for_shipper(sight.shipper))


def _allowed(frame: pl.DataFrame, sight: ShipperScope, intake: LoadResult) -> pl.DataFrame:
    rows = _beside(frame.with_columns(pl.col("estimated").fill_null(False)), sight.registrations(), "product_class")
    rows = drop_faulty(rows, pl.col("product_class").is_null(), "mprn", NOT_FOUND, intake)
    rows = rows.join(_stored(rows), on=["mprn", "gas_day"], how="left")
    product_class, replaces = pl.col("product_class"), ~pl.col("superseded")
    for faulty, column, cause in (
        (pl.col("gas_day") >= sight.gas_day, "gas_day", NOT_ENDED),
        (product_class == 1, "mprn", "The site is Class 1 on this day, so the transporter gives its quantity."),
        (product_class > 2, "mprn", "The site is not daily metered on this day. Send its meter reads."),
        # [reading] An estimate does not ratchet, so this would undo a ratchet while admitting its quantity.
        (
            replaces & pl.col("estimated") & ~pl.col("was_estimated"),
            "estimated",
            "An estimate cannot replace an actual quantity.",
        ),
    ):
        rows = drop_faulty(rows, faulty, column, cause, intake)
    # Otherwise any figure could take the place of one that passed validation.
    measured = replaces & pl.col("basis").is_in(FROM_READS) & ~pl.col("read_since")
    return drop_faulty(rows, measured, "gas_day", MEASURED, intake, "measured_by_reads")


def _results(rows: pl.DataFrame) -> pl.DataFrame:
    same = (pl.col("kwh") == pl.col("kwh_before")) & (pl.col("estimated") == pl.col("was_estimated"))
    left_out = pl.when("superseded").then(pl.lit(SUPERSEDED))
    result = left_out.when(pl.col("kwh_before").is_null()).then(pl.lit(ADDED)).when(same).then(pl.lit(UNCHANGED))
    above = (pl.col("kwh") > pl.col("soq")) & ~pl.col("superseded")
    return (
        _beside(rows, SoqPeriod.objects.all(), "soq")
        .with_columns(result=result.otherwise(pl.lit(CORRECTED)), above_soq=above)
        .select("row", "mprn", "gas_day", "kwh", "estimated", "result", "kwh_before", "soq", "above_soq")
        .sort("row")
    )


def _with_held(results: pl.DataFrame, intake: LoadResult) -> pl.DataFrame:
    """A dry run's held changes are not kept, so it gives no ids."""
    key = pl.col("row").replace_strict(intake.held, default=None, return_dtype=pl.Int64)
    result = pl.when(key.is_null()).then("result").otherwise(pl.lit(HELD))
    return results.with_columns(result=result, held_change=pl.lit(None, pl.Int64) if intake.dry_run else key)


def _beside(rows: pl.DataFrame, periods: QuerySet[Any], value: str) -> pl.DataFrame:
    """Each row, with a whole number from the period that holds its day at its site."""
    schema = {"mprn": pl.String, "start": pl.Date, "end": pl.Date, value: pl.Int64}
    found = _at_sites(rows, periods.values_list("site", "start", "end", value), schema).sort("mprn", "start")
    joined = rows.sort("mprn", "gas_day").join_asof(
        found, left_on="gas_day", right_on="start", by="mprn", check_sortedness=False
    )
    return joined.select(*rows.columns, pl.when(pl.col("gas_day") < pl.col("end")).then(value).alias(value))


def _stored(rows: pl.DataFrame) -> pl.DataFrame:
    days = DailyQuantity.objects.values_list("site", "gas_day", "kwh", "estimated", "basis")
    if rows.height:
        days = days.filter(gas_day__range=(rows["gas_day"].min(), rows["gas_day"].max()))
    schema = {"mprn": pl.String, "gas_day": pl.Date, "kwh_before": pl.Int64, "was_estimated": pl.Boolean}
    return _at_sites(rows, days, schema | {"basis": pl.String})


def _at_sites(rows: pl.DataFrame, values: QuerySet[Any, Any], schema: dict[str, Any]) -> pl.DataFrame:
    chunks = db.chunked(rows["mprn"].unique().sort())
    frames = (pl.DataFrame(db.fetch(values.filter(site__in=chunk)), schema, orient="row") for chunk in chunks)
    return pl.concat([pl.DataFrame(schema=schema), *frames])
