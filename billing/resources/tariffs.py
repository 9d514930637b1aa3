"""The `tariffs` file. `tariffs.resources` checks and stores it; its dry run is here because it prices a bill."""

from dataclasses import replace

from billing.services.tariffs.previews import tariff_previews
from common import clock
from common.intake import Table
from common.resources import FactResource
from common.services.loading import LoadResult, register
from tariffs.resources import TARIFFS_WITHOUT_PREVIEW
from tariffs.services import tariff_entries


def _apply(table: Table, intake: LoadResult) -> None:
    old = tariff_entries()
    TARIFFS_WITHOUT_PREVIEW.apply(table, intake)
    if intake.dry_run and (intake.load.added or intake.load.changed):
        intake.exhibits += tariff_previews(old, tariff_entries(), intake.as_of or clock.today())


TARIFFS = register(replace(TARIFFS_WITHOUT_PREVIEW, apply=_apply))


class TariffResource(FactResource):
    kind = TARIFFS
