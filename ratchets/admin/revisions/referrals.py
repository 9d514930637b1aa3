"""The queue of open referrals, and the places where revisions appear on shared pages."""

from datetime import date
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from common.backoffice import OPERATOR, TRANSPORTER, Item, Menu, Panel, finder, page, panel, render_page, url_of
from common.backoffice.buttons import Button
from common.clock import today
from common.text import show_day
from ratchets.admin.revisions.labels import TONES, VIEWERS, headline, state_badge, urgency
from ratchets.models import CapacityRevision
from ratchets.rules.revisions.workflow import SHIPPER_STEPS, Step, words
from ratchets.services.revisions import referrals
from ratchets.services.revisions.revision_status import RevisionStatus, statuses_of
from register.admin.sections import SITE_VIEWERS, site_button, site_section
from register.models import SupplyPoint
from register.services.access.networks import networks_of

ROWS_PER_PAGE = 50
FEW = 5
BUTTONS = {Step.ASSESS: "Assess", Step.QUOTE: "Quote", Step.ACCEPT: "Accept", Step.COMPLETE: "Complete"}


def _site_names(found: list[RevisionStatus]) -> dict[int, str]:
    named: Any = referrals.with_site_names(CapacityRevision.objects.filter(pk__in=[now.revision.pk for now in found]))
    return dict(named.values_list("pk", "site_name"))


@page("referrals/", "referrals", VIEWERS, Menu("Ratchets", "Open referrals", "pending_actions", order=30))
def queue(request: HttpRequest) -> HttpResponseBase:
    as_of = today()
    waiting = referrals.queue(referrals.visible_to(request.user), as_of)
    shown = Paginator(waiting, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    priced = list(statuses_of([now.revision for now in shown], as_of).values())
    names = _site_names(priced)
    context = {
        "rows": [_row(request, now, names.get(now.revision.pk, "")) for now in priced],
        "shown": shown,
        "overdue": sum(now.is_overdue for now in waiting),
        "with_shippers": sum(now.wait is not None and now.wait.step in SHIPPER_STEPS for now in waiting),
        "has_no_network": networks_of(request.user) == [],
    }
    return render_page(request, "ratchets/revisions/queue.html", "Open referrals", context)


def _row(request: HttpRequest, now: RevisionStatus, name: str) -> dict[str, Any]:
    step = now.wait.step if now.wait else None
    offered = step and step in now.steps and referrals.may_take(request.user, step, now.revision)
    button = (BUTTONS[step], url_of(now.revision, step.value)) if step and offered else None
    return {"now": now, "name": name, "urgency": urgency(now), "button": button}


@panel((OPERATOR, TRANSPORTER), order=20)
def pressing_referrals(request: HttpRequest, as_of: date) -> Panel:
    waiting = referrals.queue(referrals.visible_to(request.user), as_of)
    pressing = [now for now in waiting if referrals.is_pressing(now)]
    names = _site_names(pressing[:FEW])
    items = [
        Item(names.get(now.revision.pk) or now.revision.site_id, url_of(now.revision), _deadline(now), *urgency(now))
        for now in pressing[:FEW]
    ]
    return Panel("Assessments due and windows ending", len(pressing), items, reverse("admin:referrals"))


def _deadline(now: RevisionStatus) -> str:
    if now.window_closes_on:
        unquoted = "no quotation yet, and " * (Step.QUOTE in now.steps)
        return f"{now.revision}: {unquoted}its window ends on {show_day(now.window_closes_on)}"
    return f"{now.revision}: assess by {show_day(now.day_12 or now.as_of)}"


@site_section(SITE_VIEWERS, order=30)
def revisions_of_site(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    found = statuses_of(CapacityRevision.objects.filter(site=site).order_by("-requested_on", "-pk"), today()).values()
    rows = [(now, state_badge(now.state), headline(now)) for now in found]
    return ("ratchets/revisions/on_site.html", {"revisions": rows}) if rows else None


@site_button((OPERATOR,), order=20)
def request_a_revision(request: HttpRequest, site: SupplyPoint) -> Button | None:
    url = f"{reverse('admin:ratchets_capacityrevision_request_revision')}?mprn={site.pk}"
    return Button("Request a revision", url, "tune") if referrals.takes_requests(site, today()) else None


@finder(VIEWERS, order=40)
def find_revisions(request: HttpRequest, text: str) -> list[Item]:
    sought = Q(reference__icontains=text)
    if networks_of(request.user) is not None:
        # A transporter has no page for a site, so an MPRN leads to its referrals.
        sought |= Q(site__mprn__startswith=text) | Q(site_name__icontains=text)
    elif text.isdecimal():
        # Pawl's own references hold the MPRN, and an MPRN must lead straight to its site.
        sought = Q(reference=text)
    visible: Any = referrals.with_site_names(referrals.visible_to(request.user)).with_state(today())
    found = visible.filter(reference__iexact=text) or visible.filter(sought).order_by("-requested_on")[:10]
    return [
        Item(
            f"Revision {revision}",
            url_of(revision),
            f"{revision.soq:,} kWh at {revision.site_name or revision.site_id}, {show_day(revision.requested_on)}",
            words(revision.state),
            TONES.get(revision.state, ""),
        )
        for revision in found
    ]
