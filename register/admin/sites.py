"""Supply points as they stand today, and the dated rows that say so."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.text import capfirst

from common.backoffice import OPERATOR, Item, Menu, badge, finder, link, url_of
from common.backoffice.actions import Action
from common.backoffice.buttons import Button, as_actions
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import choice_filter, codes_of, figure
from common.clock import today
from common.roles import may_act
from common.services.versions import label_of, show_value
from common.text import show_day
from register.admin.sections import SITE_VIEWERS, site_button, site_section
from register.admin.site_lists import BySiteAdmin
from register.models import ExitZone, Network, ProductClass, Registration, Shipper, SupplyPoint, SupplyPointChange
from register.models.derived import NOT_CLASS_4, NOT_LIVE_ON_LDZ
from register.models.sites import PointKind, Sector, Status
from register.resources.supply_points import SUPPLY_POINTS
from register.services.sites.overview import Overview, matching, overviews
from register.services.sites.search import with_registration

MOST_FOUND = 20


def _today_filter(name: str, label: str, options: Callable[[], Any], index: Callable[[str], Q | None]) -> Any:
    """`index` gives the condition of an index that finds a value, if there is one."""

    def narrow(sites: Any, value: str) -> Any:
        within = index(value)
        found = Registration.objects.on(today()).filter(within or Q(), **{name: value})
        return sites.filter(with_registration(found, "mprn", indexed=within is not None))

    return choice_filter(name, label, options, narrow)


def _unless(usual: str, condition: Q) -> Callable[[str], Q | None]:
    return lambda value: None if value == usual else condition


def _column(label: str, show: Callable[[Overview], object]) -> Any:
    @admin.display(description=label)
    def column(site: Any) -> object:
        return show(site.overview) if site.overview else "–"

    column.__name__ = label.lower().replace(" ", "_")
    return column


def _kwh(value: int | None) -> str:
    return figure("" if value is None else f"{value:,}")


def status_badge(overview: Overview) -> str:
    status = overview.standing.status
    if overview.is_future:
        return badge(f"From {show_day(overview.day)}", "info")
    return badge(capfirst(status), "good" if status == Status.LIVE else "warn")


@admin.register(SupplyPoint)
class SupplyPointAdmin(BySiteAdmin):
    viewers = SITE_VIEWERS
    menu = Menu("Register", "Supply points", "location_on", 10)
    page_template = "register/site.html"
    site_path = "mprn"
    search_fields = ("mprn",)
    list_display = (
        "mprn",
        _column("Name", lambda now: now.standing.name),
        _column("Shipper", lambda now: link(Shipper(pk=now.standing.shipper), now.standing.shipper)),
        _column("Class", lambda now: now.standing.product_class),
        _column("Exit zone", lambda now: now.standing.exit_zone),
        _column("AQ", lambda now: _kwh(now.standing.aq)),
        _column("SOQ", lambda now: _kwh(now.soq)),
        _column("Cap", lambda now: _kwh(now.capacity.cap if now.capacity else None)),
        _column("Status", status_badge),
    )
    list_filter = (
        _today_filter("shipper", "shipper", codes_of(Shipper), lambda _: Q()),
        _today_filter("product_class", "class", codes_of(ProductClass), _unless("4", NOT_CLASS_4)),
        _today_filter("exit_zone", "exit zone", codes_of(ExitZone), lambda _: None),
        _today_filter("kind", "kind", lambda: PointKind.choices, _unless(PointKind.LDZ, NOT_LIVE_ON_LDZ)),
        _today_filter("status", "status", lambda: Status.choices, _unless(Status.LIVE, NOT_LIVE_ON_LDZ)),
    )
    ordering = ("mprn",)
    sortable_by = ()

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listed = super().get_changelist_instance(request)
        found = overviews((site.pk for site in listed.result_list), today())
        for site in listed.result_list:
            site.overview = found.get(site.pk)
        return listed

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        if obj is not None:
            return site_button.offered(request, obj)
        ways_in = [
            Button("Import", reverse("admin:register_supplypointchange_import"), "upload"),
            Button("Register a site", reverse("admin:register_supplypointchange_add"), "add"),
        ]
        return as_actions(ways_in) if may_act(request.user, SupplyPointChangeAdmin.editors) else []

    def page_context(self, request: HttpRequest, obj: SupplyPoint) -> dict[str, Any]:
        context: dict[str, Any] = {"sections": site_section.render(request, obj)}
        if now := overviews([obj.pk], today()).get(obj.pk):
            context |= {
                "now": now,
                "registration": now.standing,
                "status": status_badge(now),
                "shipper": Shipper.objects.get(pk=now.standing.shipper),
                "network": Network.objects.get(pk=now.network),
                "kind": PointKind(now.standing.kind).label,
                "sector": Sector(now.standing.sector).label,
            }
        return context


@admin.register(SupplyPointChange)
class SupplyPointChangeAdmin(BySiteAdmin, FactAdmin):
    kind = SUPPLY_POINTS
    menu = Menu("Register", "Dated changes", "edit_calendar", 20)
    list_display = ("effective_from", "site", "shipper", "exit_zone", "product_class", "aq", "soq", "shq", "status")
    ordering = ("site_id", "effective_from")

    def url_after(self, fact: SupplyPointChange) -> str:
        return url_of(SupplyPoint(pk=fact.site_id))


@site_button((OPERATOR,), order=10)
def record_a_change(request: HttpRequest, site: SupplyPoint) -> Button:
    query = urlencode({"mprn": site.pk, "effective_from": today().isoformat()})
    return Button("Record a change", f"{reverse('admin:register_supplypointchange_add')}?{query}", "edit_calendar")


@site_section(SITE_VIEWERS, order=40)
def soq_history(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    periods = list(site.soq_periods.order_by("-start"))
    return ("register/site_soqs.html", {"periods": periods, "today": today()}) if periods else None


@site_section(SITE_VIEWERS, order=80)
def dated_changes(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]]:
    fields = [field for field in SupplyPointChange._meta.concrete_fields if field.null and field.editable]
    changes = [
        (
            change,
            [
                (label_of(field), show_value(field, value))
                for field in fields
                if (value := field.value_from_object(change)) is not None
            ],
        )
        for change in site.changes.order_by("-effective_from")
    ]
    fixed = site.registrations.filter(fixed_aq__isnull=False).order_by("-start")
    return "register/site_changes.html", {"changes": changes, "fixed": fixed, "today": today()}


@finder(SITE_VIEWERS, order=10)
def find_sites(request: HttpRequest, text: str) -> list[Item]:
    sites = SupplyPoint.objects.filter(matching(text, "mprn")).order_by("mprn")
    mprns = list(sites.values_list("mprn", flat=True)[: MOST_FOUND + 1])
    found = overviews(mprns[:MOST_FOUND], today())
    items = [Item(mprn, url_of(SupplyPoint(pk=mprn)), _summary(found.get(mprn)), "Site") for mprn in mprns[:MOST_FOUND]]
    if len(mprns) > MOST_FOUND:
        whole_list = f"{reverse('admin:register_supplypoint_changelist')}?{urlencode({'q': text})}"
        items.append(Item("All the sites that match", whole_list))
    return items


def _summary(now: Overview | None) -> str:
    if now is None:
        return "Not registered"
    site = now.standing
    return " · ".join(filter(None, [site.name, f"Class {site.product_class} in {site.exit_zone}", site.shipper]))
