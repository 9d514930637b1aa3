"""A run beside the one before it, as tables and a chart."""

from typing import Any

from django.utils.http import urlencode

from billing.models import Run
from billing.rules.runs.entries import CHARGE_NAMES
from billing.rules.runs.movements import Movement
from billing.services.runs import movements
from common.backoffice import Chart, url_of
from common.errors import Refusal
from common.text import show_month, show_pounds
from register.models import Shipper

LARGE_SHOWN = 12


def comparison_context(run: Run) -> dict[str, Any]:
    before = movements.run_before(run)
    comparison = movements.compare(run, before)
    names = dict(Shipper.objects.values_list("code", "name"))

    def rows(movements: list[Movement]) -> list[dict[str, Any]]:
        return [
            {
                "movement": one,
                "label": " ".join(filter(None, (one.shipper, one.code))),
                "name": " · ".join(filter(None, (names.get(one.shipper), CHARGE_NAMES.get(one.code)))),
                "url": f"{url_of(run, 'sites')}?{urlencode({'shipper': one.shipper, 'code': one.code})}",
            }
            for one in movements
        ]

    large = rows(comparison.large()) if before else []
    return {
        "before": before,
        "comparison": comparison,
        "whole": comparison.total(),
        "by_shipper": rows(comparison.by_shipper()),
        "by_code": rows(comparison.by_code()),
        "large": large[:LARGE_SHOWN],
        "large_count": len(large),
        "chart": _chart(large[:LARGE_SHOWN], before) if large and before else None,
    }


def sites_context(run: Run, shipper: str, code: str) -> dict[str, Any]:
    if (code and code not in CHARGE_NAMES) or (shipper and shipper not in Shipper.objects.values_list("pk", flat=True)):
        raise Refusal("There is no such shipper or charge code.", code="unknown")
    before = movements.run_before(run)
    narrowed = {name: value for name, value in (("shipper", shipper), ("code", code)) if value}
    return {
        "run": run,
        "before": before,
        "scope": ", ".join(narrowed.values()),
        "narrowed": urlencode(narrowed),
        "sites": movements.sites_behind(run, before, shipper, code),
        "most": movements.SITES_SHOWN,
    }


def _chart(rows: list[dict[str, Any]], before: Run) -> Chart:
    changes = [row["movement"].change_pence / 100 for row in rows]
    chart = Chart(
        f"Change since {show_month(before.month)}",
        "£, before VAT",
        x=(0, max(len(rows), LARGE_SHOWN / 2)),
        y=(min(0, *changes), max(0, *changes)),
        x_ticks=[(place + 0.5, row["label"]) for place, row in enumerate(rows)],
        height=240,
    )
    for place, (row, change) in enumerate(zip(rows, changes, strict=True)):
        series, label = ("b", "More than before") if change > 0 else ("c", "Less than before")
        tip = f"{row['name']}: {show_pounds(row['movement'].change_pence)}"
        chart.box(place + 0.2, place + 0.8, 0, change, series, label=label, tip=tip, url=row["url"])
    return chart
