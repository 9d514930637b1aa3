"""The queue of queries, and a query's page with its steps."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db.models import Case, Q, QuerySet, When
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.text import Truncator

from billing.admin.lists import visible_invoices
from billing.admin.queries import display, forms
from billing.models.queries import Query
from billing.rules.queries import workflow as rules
from billing.services.queries import concessions, corrections, limits, messages, queries, references
from billing.services.queries.messages import Actor
from common.backoffice import APPROVER, FINANCE, OPERATOR, Menu, StepForm, badge, mprn_link, step, url_of, view
from common.backoffice.actions import Action
from common.backoffice.lists import ChoiceFilter, ListAdmin, choice_filter, codes_of, figure
from common.clock import today
from common.effects import Effect
from common.roles import Roles, may_act
from common.text import show_pounds
from register.models import Shipper

VIEWERS = (OPERATOR, APPROVER, FINANCE)
BY_THE_THREAD = ("reply", "note", "assign")
QUEUES: dict[str, tuple[str, Callable[[Any, HttpRequest], Any]]] = {
    "live": ("Undecided", lambda found, request: found.live()),
    "mine": ("Mine", lambda found, request: found.exclude(state__in=rules.ENDED).filter(owner=request.user)),
    "unowned": ("Unowned", lambda found, request: found.live().filter(owner=None)),
    "overdue": ("Overdue", lambda found, request: found.overdue(today())),
    "disputed": ("Disputed", lambda found, request: found.filter(state=rules.DISPUTED)),
}


class QueueFilter(ChoiceFilter):
    title = parameter_name = "queue"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(name, label) for name, (label, _) in QUEUES.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Query]) -> QuerySet[Query]:
        queue = QUEUES.get(self.value() or "")
        return queue[1](queryset, request) if queue else queryset


def _seen(request: HttpRequest) -> int | None:
    return forms.whole_number(request.POST.get("version")) or None


def _workflow_step(
    name: str, *, roles: Roles = (OPERATOR,), form: type[StepForm] | None = None, tone: str = "", prompt: str = ""
) -> Any:
    rule = rules.STEPS[name]

    def take(self: Any, request: Any, query: Query, data: dict[str, Any]) -> str:
        queries.take_step(query, name, Actor.of_user(request.user), today(), **data, version=_seen(request))
        return f"{query} was {rule.done}, and {query.shipper_id} has been told."

    take.__name__ = name.replace("-", "_")
    return step(
        rule.label,
        roles=roles,
        form=form or (forms.ReasonedMoveForm if rule.needs_text else forms.MoveForm),
        when=lambda query: rule in rules.legal_steps(query.state),
        tone=tone,
        prompt=prompt,
    )(take)


def _can_correct(query: Query) -> bool:
    return query.takes_remedies and query.site_id is not None


def _can_waive(query: Query) -> bool:
    ratchet = concessions.disputed_ratchet(query)
    return query.takes_remedies and ratchet is not None and not ratchet.withdrawn


@admin.register(Query)
class QueryAdmin(ListAdmin):
    viewers = VIEWERS
    menu = Menu("Billing", "Queries", "forum", 60)
    page_template = "billing/queries/query.html"
    list_before_template = "billing/queries/queues.html"
    list_display = ("name", "due", "stage", "shipper", "mprn", "about", "amount", "owned_by")
    list_select_related = ("owner", "ratchet", "line__invoice")
    list_filter = (
        QueueFilter,
        choice_filter("state", "state", lambda: Query._meta.get_field("state").choices),
        choice_filter("shipper", "shipper", codes_of(Shipper)),
    )
    search_fields = ("reference", "site__mprn", "reason")
    ordering = (
        Case(When(state__in=rules.ON_THE_CLOCK, then=0), When(~Q(state__in=rules.ENDED), then=1), default=2).asc(),
        "due_on",
    )

    @admin.display(description="query", ordering="reference")
    def name(self, query: Query) -> str:
        return format_html('<span class="p-link q-whole">{}</span>', query)

    @admin.display(ordering="due_on")
    def due(self, query: Query) -> str:
        return badge(*display.due_flag(query, today()))

    @admin.display(description="state", ordering="state")
    def stage(self, query: Query) -> str:
        return display.state_badge(query)

    @admin.display(description="MPRN")
    def mprn(self, query: Query) -> str:
        return mprn_link(query.site_id)

    @admin.display(description="reason")
    def about(self, query: Query) -> str:
        return Truncator(query.reason).chars(60)

    @admin.display(ordering="amount_pence")
    def amount(self, query: Query) -> str:
        return figure(show_pounds(query.amount_pence))

    @admin.display(description="owner", ordering="owner__username")
    def owned_by(self, query: Query) -> str:
        return str(query.owner or "Nobody")

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        queues = [(name, label, narrow(Query.objects.all(), request)) for name, (label, narrow) in QUEUES.items()]
        return super().changelist_view(request, {"queues": queues})

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        """A query is raised from its line or ratchet, and a correction is begun from the page of facts."""
        hidden = ("raise_query", "correct", *["facts"] * (not may_act(request.user, (OPERATOR,))))
        return [pair for pair in super().buttons(request, obj) if pair[0].name not in hidden]

    def version(self, obj: Any) -> str:
        return str(obj.version)

    def page_context(self, request: Any, query: Query) -> dict[str, Any]:
        thread = messages.messages_for(query, Actor.of_user(request.user))
        lines = references.lines_of(query).filter(invoice__in=visible_invoices(request))
        results = list(lines.select_related("invoice", "original__invoice"))
        buttons = self.buttons(request, query)
        return {
            "query": query,
            "warnings": limits.warnings_for(query) if query.state in rules.LIVE else [],
            "buttons": [pair for pair in buttons if pair[0].name not in BY_THE_THREAD],
            "thread_buttons": [pair for pair in buttons if pair[0].name in BY_THE_THREAD],
            "state": display.state_badge(query),
            "due": badge(*display.due_flag(query, today())),
            "thread": [(message, display.action_of(message)) for message in thread],
            "corrections": [(one, display.effect(Effect.from_json(one.effect))) for one in query.corrections.all()],
            "concessions": [(one, display.state_badge(one)) for one in query.concessions.all()],
            "results": results,
            "result_pence": sum(line.amount_pence for line in results),
            **display.disputed(query),
        }

    @step("Raise a query", roles=(OPERATOR,), form=forms.RaiseForm, detail=False, template="billing/queries/raise.html")
    def raise_query(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        subject, actor = forms.subject_of(request.GET), Actor.of_user(request.user)
        query = queries.raise_query(subject, actor, today(), amount_pence=data.pop("amount"), **data)
        self.message_user(request, f"{query} was raised for {query.shipper_id}, which has been told.", "success")
        return redirect(url_of(query))

    investigate = _workflow_step("investigate", tone="primary", prompt="If it has no owner, it becomes yours.")
    resume = _workflow_step("resume", prompt="The clock starts again, and the due date moves by the days waited.")
    determine = _workflow_step(
        "determine",
        roles=(APPROVER,),
        form=forms.DetermineForm,
        tone="primary",
        prompt="A determination is final. If it finds for the shipper, an operator can then correct, waive or credit.",
    )

    @view("Try a correction", roles=(OPERATOR,), when=_can_correct, icon="science")
    def facts(self, request: HttpRequest, query: Query) -> HttpResponseBase:
        messages.check_remedy(query)
        context = {"query": query, "tables": display.correctable_facts(query)}
        return self.render(request, "billing/queries/facts.html", "Try a correction", context, query)

    @step(
        "Try a correction",
        roles=(OPERATOR,),
        form=forms.CorrectionForm,
        when=_can_correct,
        template="billing/queries/correct.html",
    )
    def correct(self, request: Any, query: Query, data: dict[str, Any]) -> HttpResponseBase | str:
        form = forms.CorrectionForm(request.POST, request=request, obj=query)
        reason, seen = data.pop("reason"), data.pop("fact_version")
        edit = corrections.Edit(form.rows, None if form.voids else data, form.obj, seen)
        if agreed := request.POST.get("apply"):
            corrections.apply(query, edit, request.user, today(), reason=reason, version=_seen(request), shown=agreed)
            return "The correction has been made. Any difference in what was billed goes on the next Amendment invoice."
        effect = corrections.try_out(query, edit, request.user, today())
        context = {"form": form, "effect": display.effect(effect), "digest": effect.digest, "back": url_of(query)}
        return self.render(request, "billing/queries/correct.html", "Try a correction", context, query)

    @step(
        "Propose a waiver",
        roles=(OPERATOR,),
        form=forms.WaiverForm,
        when=_can_waive,
        tone="",
        template="billing/queries/waiver.html",
    )
    def propose_waiver(self, request: Any, query: Query, data: dict[str, Any]) -> str:
        waiver = concessions.propose_waiver(query, request.user, today(), **data, version=_seen(request))
        return f"{waiver} is waiting for a billing approver."

    @step(
        "Propose a credit",
        roles=(OPERATOR,),
        form=forms.CreditForm,
        when=lambda query: query.takes_remedies and concessions.disputed_lines(query).exists(),
        tone="",
        prompt="Once a second person approves it, it goes on the next Amendment invoice under the code ADJ.",
    )
    def propose_credit(self, request: Any, query: Query, data: dict[str, Any]) -> str:
        line, amount = data.pop("line"), data.pop("amount")
        credit = concessions.propose_credit(query, line, amount, request.user, today(), **data, version=_seen(request))
        return f"{credit} is waiting for a billing approver."

    ask = _workflow_step("ask", prompt="The clock stops until the shipper replies.")
    uphold = _workflow_step("uphold", prompt="This moves no money by itself: a correction, waiver or credit does.")
    partly_uphold = _workflow_step("partly-uphold", prompt="The shipper may escalate it until it is closed.")
    reject = _workflow_step("reject", prompt="The shipper may escalate it until it is closed.")
    close = _workflow_step("close", prompt="A closed query cannot be escalated, corrected or credited.")
    escalate = _workflow_step("escalate", prompt="Only at the shipper’s request. A billing approver determines it.")
    withdraw = _workflow_step("withdraw", tone="danger", prompt="Only at the shipper’s request.")

    @step("Reply", roles=queries.OWNERS, form=forms.ReplyForm, when=lambda q: q.state not in rules.ENDED, tone="")
    def reply(self, request: Any, query: Query, data: dict[str, Any]) -> str:
        queries.reply(query, Actor.of_user(request.user), today(), **data)
        return f"Your reply has been sent to {query.shipper_id}."

    @step("Add a note", roles=queries.OWNERS, form=forms.NoteForm, tone="")
    def note(self, request: Any, query: Query, data: dict[str, Any]) -> str:
        queries.note(query, Actor.of_user(request.user), today(), **data)
        return "Your note has been added."

    @step("Assign", roles=queries.OWNERS, form=forms.AssignForm, when=lambda q: q.state not in rules.FINISHED, tone="")
    def assign(self, request: Any, query: Query, data: dict[str, Any]) -> str:
        queries.assign(query, Actor.of_user(request.user), today(), data["owner"], version=_seen(request))
        return f"{query} is now owned by {query.owner or 'nobody'}."

    @view()
    def attachment(self, request: Any, query: Query) -> HttpResponseBase:
        return messages.download(query, forms.whole_number(request.GET.get("id")), Actor.of_user(request.user))
