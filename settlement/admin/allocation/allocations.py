"""Settled days and day-ahead runs, each with its arithmetic, and the queue of days that could not be settled."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common import clock
from common.backoffice import (
    APPROVER,
    FINANCE,
    OPERATOR,
    Item,
    Menu,
    Panel,
    StepForm,
    badge,
    panel,
    step,
    url_of,
)
from common.backoffice.lists import ListAdmin, choice_filter, figure
from common.calendar import close_out
from common.clock import today
from common.periods import DAY, Period
from common.text import count_of, show_day, show_period
from settlement.admin.allocation.ldz_days import BY_LDZ, BY_MONTH
from settlement.models.allocations import SettledDay, UnsettledDay
from settlement.models.ldz_days import LdzDay
from settlement.models.nominations import NominationRun
from settlement.services.allocation import nominating, settling, working

VIEWERS = (OPERATOR, APPROVER, FINANCE)
ITEMS_SHOWN = 5


class SettleForm(StepForm):
    first = forms.DateField(label="First gas day")
    last = forms.DateField(label="Last gas day")


class NominateForm(StepForm):
    gas_day = forms.DateField(initial=lambda: today() + DAY)
    stage = forms.ChoiceField(choices=NominationRun.Stage, help_text="The final run stands, and closes nominations.")


class SettlingAdmin(ListAdmin):
    @step(
        "Settle days",
        roles=(OPERATOR,),
        form=SettleForm,
        detail=False,
        icon="play_arrow",
        prompt="A day more than five days old closes out as it is settled, and its allocation then stands. "
        "Load its reads and quantities first.",
    )
    def settle(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        return redirect(url_of(settling.launch(Period.inclusive(data["first"], data["last"]), today(), request.user)))


class BalanceAdmin(ListAdmin):
    viewers = VIEWERS
    page_template = "settlement/balance.html"
    ordering = ("-gas_day", "ldz_id")

    @admin.display(description="UIG %")
    def uig_share(self, day: SettledDay | NominationRun) -> str:
        return figure(working.show_share(day.uig_kwh, day.throughput))

    def page_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        same_day = {"ldz": obj.ldz_id, "gas_day": obj.gas_day}
        stages = [*NominationRun.objects.filter(**same_day).order_by("-stage"), *SettledDay.objects.filter(**same_day)]
        days = SettledDay.objects.filter(ldz=obj.ldz_id).order_by("gas_day")
        return {
            "day": obj,
            "forecast": isinstance(obj, NominationRun),
            "working": working.working_of(obj),
            "inputs": LdzDay.objects.filter(**same_day).first(),
            "stages": stages if len(stages) > 1 else [],
            "before": days.filter(gas_day__lt=obj.gas_day).last(),
            "after": days.filter(gas_day__gt=obj.gas_day).first(),
        }


@admin.register(SettledDay)
class SettledDayAdmin(BalanceAdmin, SettlingAdmin):
    list_display = ("gas_day", "ldz", "throughput", "shrinkage", "dm_kwh", "ndm_kwh", "uig_kwh", "uig_share", "state")
    list_filter = (BY_LDZ, BY_MONTH)

    def state(self, day: SettledDay) -> str:
        return badge("Closed out", "good") if day.closed_on else badge("Provisional", "info")


@admin.register(NominationRun)
class NominationRunAdmin(BalanceAdmin):
    menu = Menu("Settlement", "Nomination runs", "update", 68)
    list_display = ("gas_day", "ldz", "stage", "throughput", "dm_kwh", "ndm_kwh", "uig_kwh", "uig_share")
    list_filter = (BY_LDZ, BY_MONTH, choice_filter("stage", "stage", lambda: NominationRun.Stage.choices))

    @step("Run nominations", roles=(OPERATOR,), form=NominateForm, detail=False, icon="play_arrow")
    def run(self, request: HttpRequest, data: dict[str, Any]) -> str:
        outcome = nominating.run_on_request(data["gas_day"], data["stage"], today())
        for ldz, missing in outcome.missing.items():
            messages.warning(request, f"{ldz} was not run. Missing: {missing}.")
        final = f" {count_of(len(outcome.standing), 'LDZ')} already had a final run." * bool(outcome.standing)
        return f"Run for {count_of(len(outcome.made), 'LDZ')}.{final}"


@admin.register(UnsettledDay)
class UnsettledDayAdmin(SettlingAdmin):
    viewers = VIEWERS
    menu = Menu("Settlement", "Unsettled days", "pending_actions", 62)
    page_template = "settlement/unsettled.html"
    list_display = ("gas_day", "ldz", "missing")
    list_filter = (BY_LDZ, BY_MONTH)
    ordering = ("gas_day", "ldz_id")

    def page_context(self, request: HttpRequest, obj: UnsettledDay) -> dict[str, Any]:
        inputs = LdzDay.objects.filter(ldz=obj.ldz_id, gas_day=obj.gas_day).first()
        return {"gap": settling.unsettled_around(obj), "inputs": inputs, "may_load": bool(self.buttons(request, obj))}

    @step(
        "Try again",
        roles=(OPERATOR,),
        icon="refresh",
        prompt="This settles the day, and those next to it that lack the same. One over five days old closes out.",
    )
    def retry(self, request: Any, day: UnsettledDay, data: dict[str, Any]) -> HttpResponseBase:
        return redirect(url_of(settling.retry(day, today(), request.user)))

    @step(
        "Stop trying",
        roles=(OPERATOR,),
        icon="block",
        tone="danger",
        prompt="This takes off the list the day, and those next to it that lack the same. They stay unsettled. "
        "One that is still open is listed again by the daily task.",
    )
    def dismiss(self, request: HttpRequest, day: UnsettledDay, data: dict[str, Any]) -> HttpResponseBase:
        messages.success(request, f"{day.ldz_id} is no longer listed for {show_period(settling.dismiss(day))}.")
        return redirect("admin:settlement_unsettledday_changelist")


@panel((OPERATOR,), order=45)
def unsettled_days(request: HttpRequest, as_of: date) -> Panel | None:
    waiting = settling.waiting()
    if not (gaps := settling.unsettled_periods(waiting)):
        return None
    items = [
        Item(
            f"{gap.ldz}, {show_period(gap.days)}",
            url_of(waiting.get(ldz=gap.ldz, gas_day=gap.days.start)),
            f"Missing: {gap.missing}",
            *_urgency(gap.days.start, as_of),
        )
        for gap in gaps[:ITEMS_SHOWN]
    ]
    count = sum(gap.days.days for gap in gaps)
    return Panel("Gas days not settled", count, items, reverse("admin:settlement_unsettledday_changelist"))


def _urgency(day: date, as_of: date) -> tuple[str, str]:
    return (
        ("Past close-out", "bad")
        if clock.gas_day(as_of) > close_out(day)
        else (f"Due {show_day(close_out(day))}", "warn")
    )
