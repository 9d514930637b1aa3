"""The winter's prices, two sites that stray from their profiles, and a fault at an LDZ's offtake.

The DM site that falls silent, and the one that is resynchronised, are among the mishaps in `pawl.demo.metering`.
"""

from datetime import date
from functools import partial
from random import Random

from common.periods import Period
from pawl.demo.stage import REGISTERED, WINTER, Stage
from pawl.demo.weather import temperature

CHRISTMAS = Period.inclusive(date(2025, 12, 20), date(2026, 1, 4))


def tell(stage: Stage) -> None:
    stage.on(REGISTERED, partial(_load_prices, stage), order=5)

    school = stage.add_site("Long Holiday Academy", product_class=3, aq=640_000, soq=5_600, heating_share=0.8)
    school.fixed_days |= dict.fromkeys(CHRISTMAS, 400)
    # It is read monthly, and has no heating at all, so the profile gives it too much each winter.
    stage.add_site("Steady Simmer Laundry", shipper="MOC", product_class=4, aq=480_000, soq=3_900, heating_share=0.05)

    error = {"reference": "MER-NW-001", "ldz": "NW", "effective_from": "2025-11-10", "effective_to": "2025-12-05"}
    stage.on(date(2026, 2, 3), partial(stage.load, "measurement-errors", [{**error, "kwh": 310_000, "shipper": "SAM"}]))


def _load_prices(stage: Stage) -> None:
    """Invented, and dearer in the cold."""
    draw = Random(385)
    rows: list[dict[str, object]] = [
        {"gas_day": day, "sap": f"{3.3 - 0.06 * temperature('EA', day) + draw.uniform(-0.08, 0.08):.4f}"}
        for day in WINTER
    ]
    stage.load("prices", rows)
