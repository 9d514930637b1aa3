"""Checks, for any kind of file, that its rows name things in the register. Each returns the rows that do."""

import polars as pl

from common.services.loading import LoadResult
from common.services.storing import drop_unknown
from register.models import ExitZone, Ldz, Network, Shipper
from register.services.sites.registrations import registered_among


def known_sites(frame: pl.DataFrame, intake: LoadResult) -> pl.DataFrame:
    known = registered_among(frame["mprn"])
    return drop_unknown(frame, "mprn", known, "This MPRN is not registered. Load its supply point first.", intake)


def known_shippers(frame: pl.DataFrame, intake: LoadResult) -> pl.DataFrame:
    known = list(Shipper.objects.values_list("code", flat=True))
    return drop_unknown(frame, "shipper", known, "There is no such shipper. Load the shippers first.", intake)


def known_zones(frame: pl.DataFrame, intake: LoadResult) -> pl.DataFrame:
    return _known(frame, "exit_zone", ExitZone, intake)


def known_ldzs(frame: pl.DataFrame, intake: LoadResult) -> pl.DataFrame:
    return _known(frame, "ldz", Ldz, intake)


def known_networks(frame: pl.DataFrame, intake: LoadResult, column: str = "network") -> pl.DataFrame:
    return _known(frame, column, Network, intake)


def _known(frame: pl.DataFrame, column: str, model: type[ExitZone | Ldz | Network], intake: LoadResult) -> pl.DataFrame:
    codes = list(model.objects.values_list("code", flat=True))
    cause = f"There is no such {model._meta.verbose_name}. Use one of {', '.join(codes)}."
    return drop_unknown(frame, column, codes, cause, intake)
