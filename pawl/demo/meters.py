"""The demo's meters: what each would show, given the gas that its site really took."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache
from random import Random

from common.periods import Period
from pawl.demo.stage import REGISTERED, ZONES, DemoSite
from pawl.demo.weather import calorific_value
from settlement.rules.reads.metering import FACTOR_PLACES, STANDARD_CORRECTION, Fitting
from settlement.rules.scales import CV_PLACES

Row = dict[str, object]


@cache
def _cv(ldz: str, day: date) -> int:
    return int(Decimal(calorific_value(ldz, day)).scaleb(CV_PLACES))


@dataclass
class DemoMeter:
    site: DemoSite
    serial: str
    dials: int
    units: str
    multiplier: Decimal
    index: int
    read_on: date
    """When it showed `index`."""
    fitted_on: date = REGISTERED
    _fitting: Fitting = field(init=False)

    def __post_init__(self) -> None:
        factors = (int(factor.scaleb(FACTOR_PLACES)) for factor in (self.multiplier, STANDARD_CORRECTION))
        self._fitting = Fitting(self.fitted_on, self.serial, self.dials, self.units, *factors)

    @classmethod
    def of(cls, site: DemoSite, first_read: date, fitted_on: date = REGISTERED) -> "DemoMeter":
        """A DM site's counts hundredths, so that its reads give each day's kWh exactly."""
        draw = Random(f"meter {site.mprn} {fitted_on}")
        imperial = fitted_on == REGISTERED and draw.random() < 0.1
        dials = 10 if site.product_class <= 2 else 5 + (site.aq > 73_200) - imperial
        multiplier = Decimal("0.01" if site.product_class <= 2 else 1)
        serial = f"{'U' if imperial else 'G'}{draw.randrange(10**8):08}"
        index = draw.randrange(10**dials // 2) if fitted_on == REGISTERED else 0
        return cls(site, serial, dials, "hcf" if imperial else "m3", multiplier, index, first_read, fitted_on)

    def row(self) -> Row:
        details = {"serial": self.serial, "dials": self.dials, "units": self.units, "multiplier": self.multiplier}
        derives = self.site.product_class == 1
        return {"mprn": self.site.mprn, "effective_from": self.fitted_on, **details, "derives_reads": derives}

    def read(self, day: date) -> tuple[Row, Period, int]:
        """Turn the dials on to this day. Gives the read, the days that it measures, and their kWh."""
        days, turns, kwh = Period(self.read_on, day), 0, 0
        if days:
            cv_sum = sum(_cv(ZONES[self.site.zone], each) for each in days)
            advance = self._fitting.advance_for(sum(map(self.site.kwh, days)), cv_sum, days.days)
            turns, self.index = divmod(self.index + advance, self._fitting.full_turn)
            kwh, self.read_on = self._fitting.kwh(advance, cv_sum, days.days), day
        row = {"mprn": self.site.mprn, "read_date": day, "serial": self.serial, "index": self.index}
        return {**row, "round_the_clock": turns}, days, kwh
