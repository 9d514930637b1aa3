"""Site-works quotations. Their steps are those of their revision."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from common.backoffice import Menu, mprn_link
from common.backoffice.lists import ListAdmin, figure
from common.clock import today
from common.text import count_of, show_day, show_pounds
from ratchets.admin.revisions.labels import VIEWERS, filter_by, state_badge
from ratchets.admin.revisions.revisions import STEP_OF
from ratchets.models import CapacityRevision, Quotation
from ratchets.services.revisions import referrals


@admin.register(Quotation)
class QuotationAdmin(ListAdmin):
    viewers = VIEWERS
    menu = Menu("Ratchets", "Quotations", "request_quote", order=34)
    page_template = "ratchets/revisions/quotation.html"

    list_display = ("reference", "mprn", "shipper", "price", "lead_time", "issued", "valid_to", "stage")
    list_filter = (filter_by("status", "status"), filter_by("network", "revision__fate__network"))
    search_fields = ("revision__reference", "^revision__site__mprn", "scope")
    search_help_text = "Reference, MPRN or scope"
    ordering = ("-issued_on", "-pk")

    def get_queryset(self, request: HttpRequest) -> Any:
        visible = Quotation.objects.filter(revision__in=referrals.visible_to(request.user))
        return visible.with_status(today()).select_related("revision__fate")

    def page_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        revisions: Any = self.admin_site.get_model_admin(CapacityRevision)
        buttons = revisions.buttons(request, revisions.find(request, str(obj.revision_id)))
        return {
            "buttons": [(action, url) for action, url in buttons if action.name in STEP_OF],
            "status": state_badge(obj.status),
            "versions": obj.history.select_related("history_user").order_by("history_id"),
        }

    @admin.display(description="For revision", ordering="revision__reference")
    def reference(self, quotation: Quotation) -> str:
        return quotation.revision.reference

    @admin.display(description="MPRN", ordering="revision__site")
    def mprn(self, quotation: Quotation) -> str:
        return mprn_link(quotation.revision.site_id)

    @admin.display(ordering="revision__fate__shipper")
    def shipper(self, quotation: Quotation) -> str | None:
        return quotation.revision.fate.shipper_id

    @admin.display(description="Price before VAT", ordering="price_pence")
    def price(self, quotation: Quotation) -> str | None:
        return None if quotation.price_pence is None else figure(show_pounds(quotation.price_pence))

    @admin.display(ordering="lead_time_days")
    def lead_time(self, quotation: Quotation) -> str | None:
        return count_of(days, "day") if (days := quotation.lead_time_days) else None

    @admin.display(ordering="issued_on")
    def issued(self, quotation: Quotation) -> str | None:
        return show_day(day) if (day := quotation.issued_on) else None

    @admin.display(ordering="issued_on")
    def valid_to(self, quotation: Quotation) -> str | None:
        return show_day(day) if (day := quotation.valid_until) else None

    @admin.display(description="Status", ordering="status")
    def stage(self, quotation: Any) -> str:
        return state_badge(quotation.status)
