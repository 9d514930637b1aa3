"""Tells Pawl of the gas that the demo's sites took, a month at a time."""

from functools import partial

from common.calendar import months
from common.periods import Period
from pawl.demo.stage import WINTER, Stage


def meter(stage: Stage) -> None:
    for days in WINTER.split(months(WINTER.start, WINTER.last)):
        stage.on(days.end, partial(_load, stage, days), order=30)


def _load(stage: Stage, days: Period) -> None:
    metered = [site for site in stage.sites if site.product_class <= 2]
    stage.load(
        "quantities", [{"mprn": site.mprn, "gas_day": day, "kwh": site.kwh(day)} for site in metered for day in days]
    )
