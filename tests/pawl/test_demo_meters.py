from dataclasses import replace

import pytest

from common.periods import DAY
from pawl.demo.meters import DemoMeter
from pawl.demo.stage import WINTER, Stage


@pytest.mark.parametrize("units", ["m3", "hcf"])
def test_a_demo_dm_meter_gives_back_each_days_gas_exactly(units):
    site = Stage().add_site("Any Works", scripted=False)
    meter = replace(DemoMeter.of(site, WINTER.start), units=units)
    assert [meter.read(day + DAY)[2] for day in WINTER] == [site.kwh(day) for day in WINTER]
