"""The `load-factors` file."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from common.calendar import YEARS
from common.intake import Column, Layout, Table, cells
from common.intake.values.measures import GasYear
from common.resources import FactResource
from common.services.loading import FileKind, LoadResult, register
from common.services.storing import drop_faulty, store
from register.models import Ldz, LoadFactor
from register.resources.calculator import read_load_factors
from register.resources.checks import known_ldzs
from register.resources.supply_points import known_eucs
from register.signals import announce_prices

LAYOUT: Layout = Layout(
    "load-factors",
    (
        Column("gas_year", GasYear(YEARS[0], YEARS[-1]), help="The year in which the gas year starts."),
        Column("ldz", cells.Code()),
        Column("euc", cells.Code(5), help="Without LDZ and year, such as 01BND."),
        Column("load_factor", cells.Ratio(), help="Such as 0.325 or 32.5%."),
    ),
    key=("gas_year", "ldz", "euc"),
    published=lambda path: read_load_factors(path, LAYOUT),
    published_as="the networks' Charge Calculator",
)


def _apply(table: Table, intake: LoadResult) -> None:
    frame = known_eucs(known_ldzs(table.frame, intake), intake)
    outside = ~pl.col("load_factor").cast(pl.Float64).is_between(0.001, 1)
    frame = drop_faulty(frame, outside, "load_factor", "A load factor is between 0.1% and 100%.", intake)
    announce_factors(store(LoadFactor, frame, LAYOUT.key, intake).written.select("gas_year", "ldz").iter_rows())


def announce_factors(changed: Iterable[tuple[int, str]]) -> None:
    networks = dict(Ldz.objects.values_list("code", "network"))
    announce_prices({networks[ldz]: date(year, 10, 1) for year, ldz in sorted(changed, reverse=True)})


LOAD_FACTORS = register(
    FileKind(LAYOUT, LoadFactor, _apply, lambda factor: announce_factors([(factor.gas_year, factor.ldz_id)]))
)


class LoadFactorResource(FactResource):
    kind = LOAD_FACTORS
