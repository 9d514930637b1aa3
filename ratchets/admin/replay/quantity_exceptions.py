"""Estimates above the SOQ, and seasonal offtake outside a contract: neither ratchets, so a person must look."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from common.backoffice import OPERATOR, Form, Item, Menu, Panel, page, panel, render_page, url_of
from common.calendar import YEARS
from common.clock import today
from common.periods import DAY, Period
from common.text import show_day
from ratchets.services.replay.quantity_exceptions import estimates_above_soq, offtake_outside_contract

RECENT_DAYS = 45
"""Long enough to hold every day that the next Capacity run will bill."""
MOST_LISTED = 200


def _recent(as_of: date) -> Period:
    return Period.inclusive(as_of - DAY * RECENT_DAYS, as_of)


class DaysForm(Form):
    first = forms.DateField(label="From")
    last = forms.DateField(label="To")

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first"), self.cleaned_data.get("last")
        if first and last and not (first <= last and first.year in YEARS and last.year in YEARS):
            self.add_error("last", f"Give two days from {YEARS[0]} to {YEARS[-1]}, the earlier first.")


@page("watch/", "watch", (OPERATOR,), Menu("Ratchets", "Quantities to check", "visibility", 20))
def quantity_exceptions(request: HttpRequest) -> HttpResponseBase:
    recent = _recent(today())
    form = DaysForm(request.GET or {"first": recent.start, "last": recent.last})
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        days = Period.inclusive(form.cleaned_data["first"], form.cleaned_data["last"])
        for name, found in (("estimates", estimates_above_soq(days)), ("outside", offtake_outside_contract(days))):
            context[name] = {"count": found.count(), "rows": list(found[:MOST_LISTED])}
    return render_page(request, "ratchets/watch.html", "Quantities to check", context)


@panel((OPERATOR,), order=45)
def quantities_to_check(request: HttpRequest, as_of: date) -> Panel:
    kinds = {
        "Estimate above SOQ": estimates_above_soq(_recent(as_of)),
        "Outside contract": offtake_outside_contract(_recent(as_of)),
    }
    latest = sorted(
        ((day, flag) for flag, found in kinds.items() for day in found[:5]), key=lambda pair: pair[0].gas_day
    )
    items = [
        Item(day.site_id, url_of(day), f"{show_day(day.gas_day)} · {day.kwh:,} kWh", flag, "warn")
        for day, flag in reversed(latest)
    ]
    return Panel("Quantities to check", sum(found.count() for found in kinds.values()), items, reverse("admin:watch"))
