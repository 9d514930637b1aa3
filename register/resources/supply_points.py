"""The `supply-points` file."""

import polars as pl

from common import db
from common.errors import Refusal
from common.intake import Column, Layout, Table, cells
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, drop_unknown, earliest, given, in_batches, store
from common.text import count_of, show_day, some_of
from register.models import Registration, SoqPeriod, SupplyPoint, SupplyPointChange
from register.models.derived import SiteWord
from register.resources.checks import known_shippers, known_zones
from register.rules.euc import is_euc
from register.rules.mprn import passes_check
from register.rules.registration import MissingValue
from register.services.sites.aq_changes import clashes
from register.services.sites.registrations import refresh_registrations, register_new_sites
from register.services.sites.search import index_words
from register.signals import announce_registrations, supply_points_loaded

MAX_DAILY_KWH = 10**10
"""More than Great Britain has ever burnt in a day, and small enough that no amount overflows."""
CAPACITY = cells.Whole(1, MAX_DAILY_KWH)

_CLASSES = {str(number): (f"class {number}", f"pc{number}", f"product class {number}") for number in range(1, 5)}
_STATUSES = {"live": (), "shipperless": (), "ended": ()}
_KINDS = {"ldz": (), "unique": ("unique site",), "nts": (), "lpg": (), "interconnector": ()}
_SECTORS = {"D": ("domestic",), "I": ("industrial", "non-domestic", "commercial", "I&C")}

LAYOUT = Layout(
    "supply-points",
    (
        Column("mprn", cells.Mprn()),
        Column("effective_from", cells.Day(), help="A later row is a change; its blank cells keep the value before."),
        Column("shipper", cells.Code(), blank=True),
        Column("exit_zone", cells.Code(), blank=True),
        Column("class", cells.Choice(_CLASSES), blank=True, field="product_class"),
        Column("aq", cells.Whole(), blank=True, help="kWh a year."),
        Column("soq", CAPACITY, required=False, help="kWh a day: a booking, or in Classes 3 and 4 the fixed SOQ."),
        Column("shq", CAPACITY, required=False, help="kWh an hour."),
        Column("pmsoq", CAPACITY, required=False, help="A cap stated by the transporter, until the next booking."),
        Column("name", cells.Text(), required=False, aliases=("site name",)),
        Column("postcode", cells.Text(10), required=False),
        Column("status", cells.Choice(_STATUSES), required=False),
        Column("kind", cells.Choice(_KINDS), required=False),
        Column("sector", cells.Choice(_SECTORS), required=False, aliases=("market sector", "market sector code")),
        Column("euc", cells.Code(5), required=False, help="Follows the AQ when blank."),
        Column("monthly_read", cells.YesNo(), required=False, help="For Class 4; by default, above 293,000 kWh."),
        Column("seasonal_from", cells.Day(), required=False),
        Column("seasonal_to", cells.Day(), required=False, help="The contract's last day."),
        Column(
            "notified_on",
            cells.Day(),
            required=False,
            help="Only for a shipper's notice of Class 1 or 2, whose SOQ may then be a reduction.",
        ),
    ),
    key=("mprn", "effective_from"),
)
FIELDS = {"mprn": "site", "class": "product_class"}


def known_eucs(frame: pl.DataFrame, intake: LoadResult) -> pl.DataFrame:
    names = frame["euc"].drop_nulls().unique().to_list() if "euc" in frame.columns else []
    cause = "This is not an EUC. Write it without LDZ and year, such as 01BND, 03B or 04W02."
    return drop_unknown(frame, "euc", [name for name in names if is_euc(name)], cause, intake)


def _apply(table: Table, intake: LoadResult) -> None:
    rows = pl.concat([table.frame, table.rejected])
    for check in (known_shippers, known_zones, known_eucs):
        check(rows, intake)
    too_late = pl.col("notified_on") > pl.col("effective_from")
    drop_faulty(rows, too_late, "notified_on", "A change cannot take effect before it is notified.", intake)
    # A site with a faulty row is left out whole, or its other rows would seem to lack what that one gives.
    spoilt = rows.filter(pl.col("row").is_in([fault.row for fault in intake.faults]))["mprn"].drop_nulls()
    frame = given(table).filter(~pl.col("mprn").is_in(spoilt.to_list())).cast({"class": pl.Int64}).rename(FIELDS)
    doubtful = [mprn for batch in in_batches(frame, "site", intake) for mprn in _register(batch, intake)]
    for model in (SupplyPoint, Registration, SoqPeriod, SiteWord):
        db.analyse(model, intake.load.added)
    if doubtful:
        intake.warnings.append(
            f"The check digits do not match in {count_of(len(doubtful), 'MPRN')}: {some_of(doubtful)}."
        )


def _register(frame: pl.DataFrame, intake: LoadResult) -> list[str]:
    """Gives the MPRNs of new rows whose check digits are wrong."""
    stored = store(SupplyPointChange, frame, ["site", "effective_from"], intake)
    since, in_bulk = earliest(stored.written, "site", "effective_from"), register_new_sites(stored.added)
    faulty = refresh_registrations(mprn for mprn in since if mprn not in in_bulk)
    _report(faulty, frame, intake)
    index_words(stored.written)
    announce_registrations({mprn: day for mprn, day in since.items() if mprn not in faulty})
    supply_points_loaded.send(None, rows=stored.written.filter(~pl.col("site").is_in(list(faulty))), intake=intake)
    if "aq" in frame.columns:
        intake.warnings += clashes(stored.written.drop_nulls("aq").select("site", "effective_from", "aq").iter_rows())
    return [mprn for mprn in stored.added["site"].unique(maintain_order=True) if not passes_check(mprn)]


def _report(faulty: dict[str, list[MissingValue]], frame: pl.DataFrame, intake: LoadResult) -> None:
    columns = {field: column for column, field in FIELDS.items()}
    for (mprn,), rows in frame.filter(pl.col("site").is_in(list(faulty))).group_by("site"):
        by_day = {row["effective_from"]: row for row in rows.to_dicts()}
        for gap in faulty[mprn]:
            row = by_day.get(gap.day) or by_day[min(by_day)]
            cause = (
                gap.cause if gap.day in by_day else f"With the site's stored row of {show_day(gap.day)}: {gap.cause}"
            )
            intake.fault(row["row"], columns.get(gap.field, gap.field), row.get(gap.field), cause)


def _voided(change: SupplyPointChange) -> None:
    if gaps := refresh_registrations([change.site_id]).get(change.site_id):
        raise Refusal(
            f"The row of {show_day(gaps[0].day)} depends on this one for its {gaps[0].field.replace('_', ' ')}. "
            "Correct or void that row first.",
            code="depended_on",
        )
    announce_registrations({change.site_id: change.effective_from})


SUPPLY_POINTS = register(FileKind(LAYOUT, SupplyPointChange, _apply, _voided))


class SupplyPointResource(FactResource):
    kind = SUPPLY_POINTS
