"""Storing daily quantities, whether they were loaded as kWh or came from reads."""

from collections.abc import Collection, Iterable
from datetime import date

import polars as pl
from django.db.models import QuerySet

from common import db
from common.services.loading import LoadResult
from common.services.storing import Stored, earliest, store
from register.models import SoqPeriod
from register.signals import announce_charges
from settlement.models.quantities import DailyQuantity, QuantityMonth
from settlement.signals import quantities_changed

KEY = ("site", "gas_day")


def store_quantities(
    frame: pl.DataFrame, intake: LoadResult, incidental: Collection[str] = (), soqs: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Store them and replay the sites concerned. Gives the days written, each with its SOQ if it has one.

    `soqs` saves a query for a caller that has the frame's `soqs_near`.
    """
    days = find_ratchets(store(DailyQuantity, frame, KEY, intake, incidental), soqs)
    if days.height:
        _note_months(days["gas_day"].unique().dt.month_start().unique())
        quantities_changed.send(None, since=earliest(days, "site", "gas_day"))
    return days


def find_ratchets(stored: Stored, soqs: pl.DataFrame | None = None) -> pl.DataFrame:
    days = _beside_soq(stored, soqs)
    # A day that is within its SOQ, and was before, changes no ratchet: only the other sites are replayed.
    announce_charges(earliest(days.filter(pl.col("kwh") > pl.col("soq")), "site", "gas_day"))
    return days


def note_all_months() -> None:
    if not QuantityMonth.objects.exists():
        _note_months(DailyQuantity.objects.dates("gas_day", "month"))


def _note_months(months: Iterable[date]) -> None:
    QuantityMonth.objects.bulk_create([QuantityMonth(month=month) for month in months], ignore_conflicts=True)


def stored_among(frame: pl.DataFrame, quantities: QuerySet[DailyQuantity]) -> pl.DataFrame:
    """Those rows of the frame whose site and day are among the quantities."""
    if frame.is_empty():
        return frame
    near = quantities.filter(db.among("site", frame["site"].unique()))
    near = near.filter(gas_day__range=(frame["gas_day"].min(), frame["gas_day"].max())).values_list(*KEY)
    return frame.join(db.fetch_frame(near, {"site": pl.String, "gas_day": pl.Date}), on=KEY, how="semi")


def _beside_soq(stored: Stored, soqs: pl.DataFrame | None) -> pl.DataFrame:
    """Each day written, with the greater of its old and new quantities, and its SOQ if it has one."""
    days = pl.concat(
        [
            stored.added.select("site", "gas_day", "kwh"),
            stored.changed.select("site", "gas_day", kwh=pl.max_horizontal("kwh", "old_kwh")),
        ]
    )
    if stored.added.height and stored.changed.height:  # Each is in order by itself.
        days = days.sort(KEY)
    return _beside_sorted(days, soqs_near(days) if soqs is None else soqs)


def soqs_near(days: pl.DataFrame) -> pl.DataFrame:
    """The SOQ periods that may hold these sites' days."""
    near = SoqPeriod.objects.filter(db.among("site", days["site"].unique(maintain_order=True)))
    if days.height:
        near = near.filter(start__lte=days["gas_day"].max(), end__gt=days["gas_day"].min())
    return db.fetch_frame(near, {"site": pl.String, "start": pl.Date, "end": pl.Date, "soq": pl.Int64})


def beside(days: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Each site's day, with the values of the period that holds it. They are null if none does."""
    return _beside_sorted(days.sort(KEY), periods)


def _beside_sorted(days: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    periods, values = periods.sort("site", "start"), periods.drop("site", "start", "end").columns
    joined = days.join_asof(periods, left_on="gas_day", right_on="start", by="site", check_sortedness=False)
    return joined.select(*days.columns, *(pl.when(pl.col("gas_day") < pl.col("end")).then(name) for name in values))
