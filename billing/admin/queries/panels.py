"""Queries on other pages: the home page, search, and those of sites, ratchets, invoices and lines."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.text import Truncator

from billing.admin.documents.sections import invoice_section, line_button, line_section
from billing.admin.queries import display
from billing.admin.queries.queue import VIEWERS
from billing.models import Invoice, Line
from billing.models.queries import Concession, Query
from billing.rules.queries import workflow as rules
from billing.services.queries import queries
from billing.services.ratchets.waivers import waiver_of
from common.backoffice import APPROVER, OPERATOR, Item, Panel, finder, may_act, panel, url_of
from common.backoffice.buttons import Button, as_actions
from common.clock import today
from common.text import show_pounds
from ratchets.admin.replay.sections import ratchet_button, ratchet_section
from ratchets.models import Ratchet
from register.admin.sections import site_section
from register.models import SupplyPoint

FEW = 5
Section = tuple[str, dict[str, Any]] | None


def _item(query: Query, flag: str, tone: str = "") -> Item:
    title = f"{query} · {query.shipper_id} · {show_pounds(query.amount_pence)}"
    return Item(title, url_of(query), Truncator(query.reason).chars(70), flag, tone)


def _query_panel(title: str, found: QuerySet[Query], queue: str, as_of: date) -> Panel:
    items = [_item(query, *display.due_flag(query, as_of)) for query in found.order_by("due_on", "pk")[:FEW]]
    return Panel(title, found.count(), items, f"{reverse('admin:billing_query_changelist')}?queue={queue}")


@panel((OPERATOR,), order=30)
def queries_by_due_date(request: HttpRequest, as_of: date) -> Panel:
    return _query_panel("Queries by due date", Query.objects.filter(state__in=rules.ON_THE_CLOCK), "live", as_of)


@panel((APPROVER,), order=32)
def disputes(request: HttpRequest, as_of: date) -> Panel:
    return _query_panel("Disputes to determine", Query.objects.filter(state=rules.DISPUTED), "disputed", as_of)


@panel((APPROVER,), order=31)
def approvals(request: HttpRequest, as_of: date) -> Panel:
    waiting = Concession.objects.waiting().select_related("query")
    items = [
        Item(f"{one} · {one.query.shipper_id}", url_of(one), f"{one.query}: {Truncator(one.reason).chars(70)}")
        for one in waiting[:FEW]
    ]
    url = f"{reverse('admin:billing_concession_changelist')}?state={Concession.State.PROPOSED}"
    return Panel("Waivers and credits to approve", waiting.count(), items, url)


@finder(VIEWERS)
def find_queries(request: HttpRequest, text: str) -> list[Item]:
    """By its reference, however it is written: Q-000012, q12 or Q 12."""
    number = text[1:].lstrip("- ")
    if text[:1] not in "Qq" or not (number.isascii() and number.isdigit()):
        return []
    found = Query.objects.filter(reference=rules.reference(int(number)))
    return [_item(query, query.get_state_display()) for query in found]


def _section(found: QuerySet[Query], waiver: Concession | None = None) -> Section:
    listed = [(query, display.state_badge(query)) for query in found.order_by("-pk")[:50]]
    return ("billing/queries/section.html", {"listed": listed, "waiver": waiver}) if listed or waiver else None


@ratchet_button((OPERATOR,))
def raise_button(request: HttpRequest, subject: Line | Ratchet) -> Button | None:
    if queries.why_not_queried(subject, today()):
        return None
    url = f"{reverse('admin:billing_query_raise_query')}?{subject._meta.model_name}={subject.pk}"
    return Button("Raise a query", url, "forum")


@line_button((OPERATOR,))
def raise_on_line(request: HttpRequest, line: Line) -> Section:
    button = raise_button(request, line) if may_act(request.user, (OPERATOR,)) else None
    return ("backoffice/buttons.html", {"buttons": as_actions([button])}) if button else None


def _on_its_ratchet(line: Line) -> Q:
    if not line.event:
        return Q(pk__in=[])
    found = Query.objects.filter(site=line.site_id, shipper=line.invoice.shipper_id).select_related("ratchet")
    return Q(pk__in=[query.pk for query in found if query.ratchet and line.event in query.ratchet.event_keys])


@line_section(VIEWERS)
def of_line(request: HttpRequest, line: Line) -> Section:
    found = Query.objects.filter(Q(line=line) | Q(reference__in=line.reference.split(", ")) | _on_its_ratchet(line))
    return _section(found)


@invoice_section(VIEWERS)
def of_invoice(request: HttpRequest, invoice: Invoice) -> Section:
    own = Query.objects.filter(shipper=invoice.shipper_id)
    lines = invoice.lines.filter(site__in=own.values("site")).exclude(event="", reference="")
    billed = list(lines.values_list("site", "event", "reference"))
    events, named = {row[:2] for row in billed}, {name for row in billed for name in row[2].split(", ")}
    on_ratchets = [
        query.pk
        for query in own.filter(site__in=lines.values("site")).select_related("ratchet")
        if query.ratchet and any((query.site_id, key) in events for key in query.ratchet.event_keys)
    ]
    return _section(own.filter(Q(line__invoice=invoice) | Q(pk__in=on_ratchets) | Q(reference__in=named)))


@ratchet_section(VIEWERS, order=10)
def of_ratchet(request: HttpRequest, ratchet: Ratchet) -> Section:
    found = Query.objects.filter(Q(ratchet=ratchet) | Q(site=ratchet.site_id, line__event__in=ratchet.event_keys))
    return _section(found, waiver=waiver_of(ratchet))


@site_section(VIEWERS, order=75)
def of_site(request: HttpRequest, site: SupplyPoint) -> Section:
    return _section(site.queries.all())
