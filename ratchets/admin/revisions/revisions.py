"""Capacity revisions: the list, a revision's page, and its steps."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html

from common.backoffice import OPERATOR, TRANSPORTER, Menu, mprn_link, step, url_of
from common.backoffice.actions import Action
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import figure
from common.clock import today
from common.text import show_day, show_pounds
from ratchets.admin.revisions import forms
from ratchets.admin.revisions.labels import VIEWERS, filter_by, headline, state_badge, urgency, waivers
from ratchets.admin.revisions.timeline import timeline
from ratchets.models import CapacityRevision, Ratchet
from ratchets.resources.revisions import CAPACITY_REVISIONS
from ratchets.rules.revisions.workflow import State, Step, legal_steps
from ratchets.services.revisions import quotations, referrals, revisions
from ratchets.services.revisions.revision_status import crc_of, status_of

ANSWERERS = (OPERATOR, TRANSPORTER)
STEP = "ratchets/revisions/step.html"
STEP_OF = {**{step.value: step for step in Step}, "record_terms": Step.QUOTE}
"""The step whose right each action needs."""


def _legal(wanted: Step) -> Callable[[Any], bool]:
    return lambda revision: wanted in legal_steps(revision.as_fact(), State(revision.state), today())


def _taken(request: Any, revision: CapacityRevision, service: Callable[..., Any], data: dict[str, Any]) -> str:
    as_of = today()
    service(revision, **data, by=request.user, as_of=as_of, version=revision.load_id)
    return f"Recorded, and the shipper has been told. {headline(status_of(revision, as_of))}"


@admin.register(CapacityRevision)
class CapacityRevisionAdmin(FactAdmin):
    kind = CAPACITY_REVISIONS
    by_hand = ("correct", "void")
    viewers = VIEWERS
    menu = Menu("Ratchets", "Capacity revisions", "tune", order=32)
    page_template = "ratchets/revisions/revision.html"

    list_display = ("reference", "mprn", "shipper", "requested", "change", "stage", "takes_effect", "premium")
    list_filter = (
        filter_by("state", "state"),
        filter_by("shipper", "fate__shipper"),
        filter_by("network", "fate__network"),
    )
    search_fields = ("reference", "^site__mprn", "site_name")
    search_help_text = "Reference, MPRN or site"
    ordering = ("-requested_on", "-pk")

    def get_queryset(self, request: HttpRequest) -> Any:
        visible = referrals.with_site_names(referrals.visible_to(request.user))
        return visible.with_state(today()).select_related("fate", "accrual", "quotation")

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        """The workflow leads, and putting a fact right comes after it."""
        offered = [(action, url) for action, url in super().buttons(request, obj) if _may(request, action, obj)]
        steps = [(action, url) for action, url in offered if action.name in vars(CapacityRevisionAdmin)]
        return steps + [(replace(action, tone=""), url) for action, url in offered if (action, url) not in steps]

    def _step(self, action: Action, request: HttpRequest, subject: list[Any], back: str) -> HttpResponseBase:
        if subject and not _may(request, action, subject[0]):
            raise PermissionDenied
        return super()._step(action, request, subject, back)

    def page_context(self, request: HttpRequest, obj: CapacityRevision) -> dict[str, Any]:
        now = status_of(obj, today())
        ratchets = Ratchet.objects.not_withdrawn().filter(site=obj.site_id, gas_day__gte=obj.requested_on)
        return {
            "now": now,
            "state": state_badge(now.state),
            "headline": headline(now),
            "urgency": urgency(now),
            "timeline": timeline(now, ratchets) if now.window else None,
            "waived": waivers(now),
            "crc": crc_of(now.revision),
            "story": referrals.events_of(now.revision),
        }

    @admin.display(description="Site", ordering="site")
    def mprn(self, revision: Any) -> str:
        return format_html("{}<br><small>{}</small>", mprn_link(revision.site_id), revision.site_name or "")

    @admin.display(ordering="fate__shipper")
    def shipper(self, revision: CapacityRevision) -> str | None:
        return revision.fate.shipper_id

    @admin.display(ordering="requested_on")
    def requested(self, revision: CapacityRevision) -> str:
        return show_day(revision.requested_on)

    @admin.display(description="SOQ, kWh", ordering="soq")
    def change(self, revision: CapacityRevision) -> str:
        before = revision.fate.soq_before
        return figure(f"{before:,} → {revision.soq:,}" if before else f"{revision.soq:,}")

    @admin.display(description="State", ordering="state")
    def stage(self, revision: Any) -> str:
        return state_badge(revision.state)

    @admin.display(ordering="fate__takes_effect_on")
    def takes_effect(self, revision: CapacityRevision) -> str | None:
        return show_day(day) if (day := revision.fate.takes_effect_on) else None

    @admin.display(description="Premium", ordering="accrual__premium_pence")
    def premium(self, revision: CapacityRevision) -> str:
        accrual = getattr(revision, "accrual", None)
        if accrual is None or not revision.fate.referred:
            return figure("")
        return figure("No tariff" if accrual.premium_pence is None else show_pounds(accrual.premium_pence))

    @step(
        "Request a revision",
        roles=(OPERATOR,),
        form=forms.RequestForm,
        icon="add",
        detail=False,
        template="ratchets/revisions/request.html",
    )
    def request_revision(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        revision = revisions.request(**data, by=request.user, as_of=today())
        messages.success(request, f"{revision} is requested, and the shipper has been told.")
        return redirect(url_of(revision))

    @step("Assess", roles=ANSWERERS, form=forms.AssessForm, when=_legal(Step.ASSESS), icon="gavel", template=STEP)
    def assess(self, request: HttpRequest, revision: CapacityRevision, data: dict[str, Any]) -> str:
        return _taken(request, revision, revisions.assess, data)

    @step(
        "Issue quotation",
        roles=ANSWERERS,
        form=forms.QuoteForm,
        when=_legal(Step.QUOTE),
        prompt="The shipper can accept it for 90 days.",
        icon="request_quote",
        template=STEP,
    )
    def quote(self, request: HttpRequest, revision: CapacityRevision, data: dict[str, Any]) -> str:
        return _taken(request, revision, quotations.issue, data)

    @step(
        "Accept quotation",
        roles=(OPERATOR,),
        form=forms.NoteForm,
        when=_legal(Step.ACCEPT),
        prompt="For the shipper. From this day the premium runs on every calendar day, until the works are complete.",
        icon="check",
        template=STEP,
    )
    def accept(self, request: HttpRequest, revision: CapacityRevision, data: dict[str, Any]) -> str:
        return _taken(request, revision, quotations.accept, data)

    @step(
        "Decline quotation",
        roles=(OPERATOR,),
        form=forms.NoteForm,
        when=_legal(Step.DECLINE),
        prompt="For the shipper. This withdraws the request, and its window closes. The premium so far stays due.",
        tone="danger",
        template=STEP,
    )
    def decline(self, request: HttpRequest, revision: CapacityRevision, data: dict[str, Any]) -> str:
        return _taken(request, revision, quotations.decline, data)

    @step(
        "Record completion",
        roles=ANSWERERS,
        form=forms.NoteForm,
        when=_legal(Step.COMPLETE),
        prompt="The premium stops after this day, and the new SOQ takes effect on the next.",
        icon="task_alt",
        template=STEP,
    )
    def complete(self, request: HttpRequest, revision: CapacityRevision, data: dict[str, Any]) -> str:
        return _taken(request, revision, quotations.complete, data)

    @step(
        "Withdraw",
        roles=(OPERATOR,),
        form=forms.NoteForm,
        when=_legal(Step.WITHDRAW),
        prompt=(
            "For the shipper. A referral that is withdrawn before its result counts as never made: it bears no "
            "premium, and the ratchets in its window are charged after all."
        ),
        tone="danger",
        template=STEP,
    )
    def withdraw(self, request: HttpRequest, revision: CapacityRevision, data: dict[str, Any]) -> str:
        return _taken(request, revision, revisions.withdraw, data)

    @step(
        "Record the quotation’s terms",
        roles=ANSWERERS,
        form=forms.TermsForm,
        when=quotations.lacks_terms,
        prompt="A file gave only this quotation’s dates.",
        tone="",
        template=STEP,
    )
    def record_terms(self, request: Any, revision: CapacityRevision, data: dict[str, Any]) -> str:
        quotations.record_terms(revision, **data, by=request.user)
        return "The terms are recorded."


def _may(request: HttpRequest, action: Action, revision: CapacityRevision) -> bool:
    return action.name not in STEP_OF or referrals.may_take(request.user, STEP_OF[action.name], revision)
