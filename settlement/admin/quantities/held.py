"""The queue of held changes."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse

from common.backoffice import APPROVER, OPERATOR, Item, Menu, Panel, StepForm, badge, panel, step, url_of
from common.backoffice.confirming import confirming
from common.backoffice.lists import ListAdmin, choice_filter, codes_of
from common.clock import today
from common.errors import Refusal
from common.text import count_of, show_day
from register.admin.sections import site_section
from register.models import Shipper, SupplyPoint
from settlement.models.held import HeldChange
from settlement.services.held import deciding

BATCH_SHOWN = 50
TONES = {"undecided": "warn", "accepted": "good", "rejected": "bad"}


def queue_url() -> str:
    return reverse("admin:settlement_heldchange_changelist")


def _trial(keys: list[int]) -> dict[str, Any]:
    """For "settlement/held/effect.html"."""
    try:
        return {"effect": deciding.preview(keys, as_of=today()).effect}
    except Refusal as refusal:
        return {"obstacle": str(refusal)}


class DecisionForm(StepForm):
    reason = forms.CharField(
        widget=forms.Textarea,
        max_length=500,
        help_text="It is kept with the change, and a shipper that sent it is told.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.keys = self.chosen()

    def chosen(self) -> list[int]:
        return [self.obj.pk]

    @cached_property
    def changes(self) -> list[HeldChange]:
        return list(HeldChange.objects.filter(pk__in=self.keys[:BATCH_SHOWN]).order_by("pk"))

    @cached_property
    def trial(self) -> dict[str, Any]:
        return _trial(self.keys)


class BatchDecisionForm(DecisionForm):
    def chosen(self) -> list[int]:
        return deciding.of_load(self.obj.load_id)


def _is_undecided(change: HeldChange) -> bool:
    return change.is_undecided


def _has_company(change: HeldChange) -> bool:
    return change.is_undecided and change.load.held_changes.undecided().exclude(pk=change.pk).exists()


_DECIDES: dict[str, Any] = {"roles": (OPERATOR,), "template": "settlement/held/decide.html"}
_ONE: dict[str, Any] = _DECIDES | {"form": DecisionForm, "when": _is_undecided}
_BATCH: dict[str, Any] = _DECIDES | {"form": BatchDecisionForm, "when": _has_company}
_ACCEPTING = "What was sent becomes fact, in your name. No issued invoice changes."
_REJECTING = "The facts stay as they are. What was sent stays on record."


@admin.register(HeldChange)
class HeldChangeAdmin(ListAdmin):
    viewers = (OPERATOR, APPROVER)
    menu = Menu("Settlement", "Held changes", "pending_actions", 9)
    page_template = "settlement/held/change.html"
    list_display = ("why", "site", "gas_days", "kind", "sender", "held_on", "status")
    list_filter = (
        choice_filter("state", "state (undecided unless chosen)", lambda: HeldChange.State.choices),
        choice_filter("cause", "cause", lambda: HeldChange.Cause.choices),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    list_select_related = ("load__user",)
    search_fields = ("site__mprn__startswith",)
    search_help_text = "MPRN"
    ordering = ("pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[HeldChange]:
        """The list leads with what is still to be decided."""
        listing = request.path == queue_url() and not (request.GET.get("state") or request.GET.get("load"))
        return HeldChange.objects.undecided() if listing else HeldChange.objects.all()

    @admin.display(description="Why it is held", ordering="cause")
    def why(self, change: HeldChange) -> str:
        return change.get_cause_display()

    @admin.display(description="Gas days", ordering="first_day")
    def gas_days(self, change: HeldChange) -> str:
        return change.days

    @admin.display(description="Sent by")
    def sender(self, change: HeldChange) -> str:
        return change.sender

    @admin.display(description="State")
    def status(self, change: HeldChange) -> str:
        return badge(change.get_state_display(), TONES.get(change.state, ""))

    def page_context(self, request: HttpRequest, change: HeldChange) -> dict[str, Any]:
        context: dict[str, Any] = {"change": change, "tone": TONES.get(change.state, "")}
        context["rows"] = deciding.rows_of(change)
        context["others"] = change.load.held_changes.undecided().exclude(pk=change.pk).count()
        return context | {"queue_url": queue_url(), "trial": _trial([change.pk]) if change.is_undecided else None}

    @step("Accept", icon="check", prompt=_ACCEPTING, **_ONE)
    def accept(self, request: Any, change: HeldChange, data: dict[str, Any]) -> str:
        return self._accept(request, [change.pk], data)

    @step("Reject", icon="block", tone="danger", prompt=_REJECTING, **_ONE)
    def reject(self, request: Any, change: HeldChange, data: dict[str, Any]) -> str:
        return self._reject(request, [change.pk], data)

    @step("Accept the batch", icon="done_all", tone="", prompt=_ACCEPTING, **_BATCH)
    def accept_batch(self, request: Any, change: HeldChange, data: dict[str, Any]) -> str:
        return self._accept(request, deciding.of_load(change.load_id), data)

    @step("Reject the batch", icon="block", tone="", prompt=_REJECTING, **_BATCH)
    def reject_batch(self, request: Any, change: HeldChange, data: dict[str, Any]) -> str:
        return self._reject(request, deciding.of_load(change.load_id), data)

    def _accept(self, request: Any, keys: list[int], data: dict[str, Any]) -> str:
        with confirming(request):
            intake = deciding.accept(keys, data["reason"], as_of=today(), user=request.user)
        return f"Accepted {count_of(len(keys), 'held change')}: {intake.counts()}."

    def _reject(self, request: Any, keys: list[int], data: dict[str, Any]) -> str:
        count = deciding.reject(keys, data["reason"], as_of=today(), user=request.user)
        return f"Rejected {count_of(count, 'held change')}. The facts are as they were."


def _item(change: HeldChange) -> Item:
    detail = f"{change.days} · sent by {change.sender} on {show_day(change.held_on)}"
    return Item(f"{change.site_id} · {change.get_cause_display()}", url_of(change), detail)


def _items(changes: QuerySet[HeldChange]) -> list[Item]:
    return [_item(change) for change in changes.select_related("load__user").order_by("pk")[:5]]


@panel((OPERATOR,), order=12)
def held_changes(request: HttpRequest, as_of: date) -> Panel:
    changes = HeldChange.objects.undecided()
    return Panel("Held changes", changes.count(), _items(changes), queue_url())


@site_section((OPERATOR, APPROVER), order=49)
def held_at_site(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    items = _items(HeldChange.objects.undecided().filter(site=site))
    return ("settlement/held/on_site.html", {"items": items, "url": f"{queue_url()}?q={site.pk}"}) if items else None
