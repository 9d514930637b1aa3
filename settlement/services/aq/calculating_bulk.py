"""A month's AQs for ordinary sites, with no Python for a site.

That is a live Class 3 or 4 site in one LDZ, with a new read and no drift, that was never corrected, and whose new AQ
comes after all else in the register. It is either calculated, or rolled over because its reads are still too young.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl
from django.db.models import QuerySet

from common import db
from common.calendar import gas_year
from common.columns import by_distinct, half_up, only_if_all, wide, without
from common.periods import DAY
from register.models import Registration
from register.rules.aq_changes_bulk import derived_soqs, stored_factor, with_eucs
from register.rules.registration_bulk import IS_DM, IS_LIVE
from register.services.sites import aq_changes
from register.services.sites.batches import Batch
from register.services.sites.registrations import load_factors
from settlement.models.aqs import WEIGHTED_DAY_PLACES, AqResult, Outcome
from settlement.models.reads import MeterRead
from settlement.rules.allocation.demand import PARTS_IN_A_FACTOR
from settlement.rules.aq import aq_bulk as rules
from settlement.rules.aq.aq import Terms, too_short
from settlement.services.allocation.demand import Demand

_REGISTRATIONS = {
    **{"site": pl.String, "start": pl.Date, "end": pl.Date, "shipper": pl.String, "ldz": pl.String},
    **{"product_class": pl.Int64, "aq": pl.Int64, "status": pl.String, "sector": pl.String, "euc": pl.String},
}
_OF_ALL = ("site", "shipper", "effective_from", "old_aq", "old_soq", "old_euc", "closing_on")
_CALCULATED = ("new_aq", "soq", "euc", "opening_on", "kwh", "weighted_days", "load_factor")


@dataclass
class AqCalculationBulk:
    reads: QuerySet[MeterRead]
    terms: Terms
    live_days: Mapping[str, date]
    demand: Demand
    shared: Mapping[str, Any]
    """The fields that every result has alike."""

    def __post_init__(self) -> None:
        self._factors = load_factors()

    def take(self, due: pl.DataFrame) -> pl.DataFrame:
        """`due` has each site's `first_read` and `closing_on`. Gives the sites that were dealt with."""
        batch = Batch(due["site"])
        registrations = batch.fetch(Registration.objects.filter(end__gt=self.demand.within.start), _REGISTRATIONS)
        registrations = only_if_all(registrations, pl.col("ldz") == pl.col("ldz").first().over("site"))
        sites = self._on_the_eve(
            rules.with_windows(due, self.terms).join(aq_changes.last_changes(batch), on="site"), registrations
        )
        young = sites.filter(pl.col("first_read") > pl.col("latest"))
        young = by_distinct(young, ("closing_on",), self._too_short, code=pl.String, reason=pl.String)
        self._write(young.select(*_OF_ALL, "code", "reason"), Outcome.ROLLED_OVER)
        if (sites := without(sites, young)).is_empty():
            return young.select("site")
        recent = self.reads.filter(read_date__gte=sites["earliest"].min())
        sites = self._calculated(rules.references(sites, batch.fetch(recent, rules.ADVANCES)), registrations)
        self._write(sites.select(*_OF_ALL, *_CALCULATED), Outcome.CALCULATED)
        aq_changes.append_aqs(sites.select("site", "effective_from", "new_aq", "states_frequency"))
        return pl.concat([young.select("site"), sites.select("site")])

    def _on_the_eve(self, due: pl.DataFrame, registrations: pl.DataFrame) -> pl.DataFrame:
        day = pl.col("effective_from")
        eve = by_distinct(registrations, ("ldz",), self.live_days.get, effective_from=pl.Date).filter(
            pl.col("start") < day,
            pl.col("end") >= day,
            IS_LIVE,
            ~IS_DM,
        )
        sites = due.join(eve.drop("start", "end").rename({"aq": "old_aq", "euc": "old_euc"}), on="site")
        sites = sites.filter(pl.col("last_change") < day, ~pl.col("corrected")).sort("site")
        sites = by_distinct(sites, (day - DAY, "ldz", "old_euc"), self._factor, load_factor=pl.Int64)
        return sites.with_columns(old_soq=derived_soqs("old_aq", "load_factor"))

    def _calculated(self, sites: pl.DataFrame, registrations: pl.DataFrame) -> pl.DataFrame:
        pieces = registrations.join(sites.select("site", "opening_on", "closing_on"), on="site").select(
            *("site", "ldz", "euc"),
            start=pl.max_horizontal("start", "opening_on"),
            end=pl.min_horizontal("end", "closing_on"),
        )
        pieces = self.demand.with_parts(pieces.filter(pl.col("start") < pl.col("end")))
        totals = only_if_all(pieces, pl.col("parts").is_not_null()).group_by("site").agg(pl.col("parts").sum())
        sites = sites.join(totals, on="site", maintain_order="left").with_columns(
            new_aq=rules.annualised("kwh", "parts"),
            kwh=pl.col("kwh").cast(pl.Int64, strict=False),
            weighted_days=half_up(pl.col("parts"), wide(PARTS_IN_A_FACTOR // 10**WEIGHTED_DAY_PLACES)),
        )
        sites = with_eucs(sites.drop_nulls("new_aq"), "new_aq", "old_euc")
        sites = by_distinct(sites, ("effective_from", "ldz", "euc"), self._factor, load_factor=pl.Int64)
        return sites.with_columns(soq=derived_soqs("new_aq", "load_factor")).drop_nulls("soq")

    def _factor(self, day: date, ldz: str, euc: str) -> int | None:
        return stored_factor(self._factors.get((gas_year(day), ldz, euc)))

    def _too_short(self, closing: date) -> tuple[str, str]:
        why = too_short(closing, self.terms)
        return why.code, str(why)

    def _write(self, results: pl.DataFrame, outcome: Outcome) -> None:
        alike = {**self.shared, "reason": "", "outcome": outcome.value}
        constants = (pl.lit(value).alias(name) for name, value in alike.items() if name not in results.columns)
        db.insert_frame(AqResult, results.with_columns(constants))
