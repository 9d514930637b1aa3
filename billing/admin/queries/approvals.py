"""Waivers and credits, for their second person."""

from typing import Any

from django.contrib import admin
from django.db.models import Case, When
from django.http import HttpRequest

from billing.admin.queries import display, forms
from billing.admin.queries.queue import VIEWERS
from billing.models.queries import Concession
from billing.services.queries import concessions
from common.backoffice import APPROVER, OPERATOR, Menu, link, may_act, step
from common.backoffice.actions import Action
from common.backoffice.lists import ListAdmin, choice_filter, figure
from common.clock import today
from common.text import show_pounds


def _is_waiting(concession: Concession) -> bool:
    return concession.state == Concession.State.PROPOSED


@admin.register(Concession)
class ConcessionAdmin(ListAdmin):
    viewers = VIEWERS
    menu = Menu("Billing", "Waivers and credits", "approval", 61)
    page_template = "billing/queries/concession.html"
    list_display = ("kind", "stage", "amount", "under", "shipper", "proposer", "proposed_on")
    list_select_related = ("query", "proposed_by")
    list_filter = (choice_filter("state", "state", lambda: Concession.State.choices),)
    ordering = (Case(When(state=Concession.State.PROPOSED, then=0), default=1).asc(), "-pk")

    @admin.display(description="state", ordering="state")
    def stage(self, concession: Concession) -> str:
        return display.state_badge(concession)

    @admin.display(ordering="amount_pence")
    def amount(self, concession: Concession) -> str:
        return figure(show_pounds(concession.amount_pence))

    @admin.display(description="query")
    def under(self, concession: Concession) -> str:
        return link(concession.query)

    def shipper(self, concession: Concession) -> str:
        return concession.query.shipper_id

    @admin.display(description="proposed by")
    def proposer(self, concession: Concession) -> str:
        return str(concession.proposed_by)

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        is_own = obj is not None and obj.proposed_by_id == request.user.pk
        return [pair for pair in super().buttons(request, obj) if (pair[0].name == "take_back") == is_own]

    def page_context(self, request: HttpRequest, concession: Concession) -> dict[str, Any]:
        is_waiting, is_own = _is_waiting(concession), concession.proposed_by_id == request.user.pk
        return {
            "concession": concession,
            "query": concession.query,
            "state": display.state_badge(concession),
            "limit": concessions.credit_limit_of(concession.line) if concession.line and is_waiting else None,
            "needs_another": is_waiting and is_own and may_act(request.user, (APPROVER,)),
            **display.disputed(concession.query),
        }

    @step(
        "Approve",
        roles=(APPROVER,),
        form=forms.ApproveForm,
        when=_is_waiting,
        icon="check",
        prompt="The shipper is told, and an approval cannot be undone.",
    )
    def approve(self, request: Any, concession: Concession, data: dict[str, Any]) -> str:
        concessions.approve(concession, request.user, today(), data["text"])
        return f"{concession} is approved."

    @step("Reject", roles=(APPROVER,), form=forms.DeclineForm, when=_is_waiting, tone="danger")
    def reject(self, request: Any, concession: Concession, data: dict[str, Any]) -> str:
        concessions.decline(concession, request.user, today(), data["text"])
        return f"{concession} will not be given."

    @step("Take back", roles=(OPERATOR,), form=forms.DeclineForm, when=_is_waiting, tone="danger")
    def take_back(self, request: Any, concession: Concession, data: dict[str, Any]) -> str:
        return self.reject(request, concession, data)
