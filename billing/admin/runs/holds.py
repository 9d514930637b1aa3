"""Sites that could not be priced, and why."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse

from billing.admin.lists import BILLERS, run_filters
from billing.models import Hold
from billing.services.documents.sheets import hold_sheet
from billing.services.runs.revisits import open_holds
from common.backoffice import Item, Menu, Panel, link, mprn_link, panel, url_of
from common.backoffice.exporting import DownloadingAdmin
from common.backoffice.lists import ChoiceFilter
from common.export import Sheet


class StillHeld(ChoiceFilter):
    title, parameter_name = "state", "show"
    unset = "Still held"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("all", "Ever held")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Hold]) -> QuerySet[Hold]:
        return queryset if self.value() == "all" else queryset & open_holds()


@admin.register(Hold)
class HoldAdmin(DownloadingAdmin):
    viewers = BILLERS
    menu = Menu("Billing", "Held sites", "pause_circle", 40)
    page_template = "billing/hold.html"
    list_display = ("mprn", "left_out_of", "cause", "tried_by")
    list_display_links = ("cause",)
    list_filter = (StillHeld, *run_filters("due_in"))
    list_select_related = ("run", "due_in")
    search_fields = ("site__mprn__startswith", "cause")
    ordering = ("due_in__month", "site_id")

    @admin.display(description="MPRN", ordering="site_id")
    def mprn(self, hold: Hold) -> str:
        return mprn_link(hold.site_id)

    @admin.display(description="Left out of", ordering="due_in__month")
    def left_out_of(self, hold: Hold) -> str:
        return link(hold.due_in)

    @admin.display(description="Tried by")
    def tried_by(self, hold: Hold) -> str:
        return link(hold.run)

    def sheet(self, found: QuerySet[Hold]) -> Sheet:
        return hold_sheet(found)

    def page_context(self, request: HttpRequest, hold: Hold) -> dict[str, Any]:
        return {"hold": hold, "still_held": open_holds().filter(site=hold.site_id, due_in=hold.due_in_id).exists()}


@panel(BILLERS, order=35)
def held_sites(request: HttpRequest, as_of: date) -> Panel:
    holds = open_holds()
    first = holds.select_related("due_in").order_by("due_in__month", "site_id")[:5]
    items = [Item(hold.site_id, url_of(hold), hold.cause, f"{hold.due_in.month:%b %Y}", "warn") for hold in first]
    return Panel("Held sites", holds.count(), items, reverse("admin:billing_hold_changelist"))
