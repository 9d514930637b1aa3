"""The terms of the product classes, and the sites that have crossed the Class 1 threshold."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from common.backoffice import OPERATOR, Item, Menu, Panel, page, panel, render_page, url_of
from common.backoffice.facts import FactAdmin
from common.clock import today
from register.models import SupplyPoint
from register.models.class_terms import ClassTerms
from register.resources.class_terms import CLASS_TERMS
from register.rules.classes import MANDATORY_CLASS, read_frequency
from register.rules.registration import MONTHLY_READ_ABOVE_AQ
from register.services.sites.class_1_threshold import sites_above_threshold, without_notice
from register.services.sites.class_changes import class_terms


@admin.register(ClassTerms)
class ClassTermsAdmin(FactAdmin):
    kind = CLASS_TERMS
    by_hand = ("correct",)
    menu = Menu("Prices and rules", "Class terms", "rule", 60)
    list_display = ("product_class", "mandatory_above_aq", "notice_days", "reads", "read_due_hours")

    @admin.display(description="Reads")
    def reads(self, terms: ClassTerms) -> str:
        large, small = (read_frequency(terms.product_class_id, monthly) for monthly in (True, False))
        return large if large == small else f"{large} above an AQ of {MONTHLY_READ_ABOVE_AQ:,}; otherwise {small}"


@page("class-1-threshold/", "class_1_threshold", (OPERATOR,), Menu("Register", "Class 1 threshold", "flag", 75))
def class_1_threshold(request: HttpRequest) -> HttpResponseBase:
    context: dict[str, Any] = {
        "page": Paginator(sites_above_threshold(today()), 100).get_page(request.GET.get("page")),
        "terms": class_terms()[MANDATORY_CLASS],
    }
    return render_page(request, "register/class_1_threshold.html", "Sites above the Class 1 threshold", context)


@panel((OPERATOR,), order=70)
def must_move(request: HttpRequest, as_of: date) -> Panel:
    sites = without_notice(as_of)
    items = [
        Item(site.name or site.site_id, url_of(SupplyPoint(site.site_id)), f"{site.shipper_id} · AQ {site.aq:,} kWh")
        for site in sites[:5]
    ]
    return Panel("Sites that must move to Class 1", sites.count(), items, reverse("admin:class_1_threshold"))
