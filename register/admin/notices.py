"""Notices: what each shipper was told, and whether the e-mail went."""

from datetime import date
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import SafeString

from common.backoffice import (
    APPROVER,
    FINANCE,
    OPERATOR,
    Item,
    Menu,
    Panel,
    badge,
    link,
    mprn_link,
    panel,
    step,
    url_of,
)
from common.backoffice.lists import ChoiceFilter, ListAdmin, choice_filter, codes_of
from register.models import Notice, Shipper
from register.services import mailing

SENDERS = (OPERATOR, APPROVER)


def _in_words(kind: str) -> str:
    return kind.replace("-", " ").capitalize()


class KindFilter(ChoiceFilter):
    title = parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        kinds = Notice.objects.order_by("kind").values_list("kind", flat=True).distinct()
        return [(kind, _in_words(kind)) for kind in kinds]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Notice]) -> QuerySet[Notice]:
        return queryset.filter(kind=str(self.value()).replace("\0", "")) if self.value() else queryset


class EmailFilter(ChoiceFilter):
    title, parameter_name = "e-mail", "email"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("failed", "Failed"), ("unsent", "Not sent"), ("sent", "Sent")]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Notice]) -> QuerySet[Notice]:
        if self.value() == "failed":
            return queryset & mailing.failing()
        return queryset.filter(emailed_at__isnull=self.value() == "unsent") if self.value() else queryset


@admin.register(Notice)
class NoticeAdmin(ListAdmin):
    viewers = (*SENDERS, FINANCE)
    menu = Menu("System", "Notices", "mail", order=30)
    page_template = "work/notice.html"
    list_display = ("subject", "day", "shown_shipper", "mprn", "email")
    list_filter = (KindFilter, EmailFilter, choice_filter("shipper", "shipper", codes_of(Shipper)))
    list_select_related = ("shipper",)
    search_fields = ("subject", "=site__mprn", "=shipper__code")
    ordering = ("-pk",)

    @admin.display(description="shipper", ordering="shipper")
    def shown_shipper(self, notice: Notice) -> SafeString:
        return link(notice.shipper)

    @admin.display(description="MPRN")
    def mprn(self, notice: Notice) -> SafeString | str:
        return mprn_link(notice.site_id) or "–"

    @admin.display(description="e-mail")
    def email(self, notice: Notice) -> SafeString:
        if notice.email_error:
            return badge("Failed", "bad")
        if settings.PAWL_SENDS_EMAIL and mailing.is_in_outbox(notice, timezone.now()):
            return badge("To be sent", "info")
        if notice.emailed_at:
            return badge("Sent", "good")
        if not settings.PAWL_SENDS_EMAIL:
            return badge("E-mail is off")
        return badge("Not sent") if notice.shipper.email else badge("No address", "warn")

    def page_context(self, request: HttpRequest, notice: Notice) -> dict[str, Any]:
        return {
            "notice": notice,
            "kind": _in_words(notice.kind),
            "email": self.email(notice),
            "will_retry": mailing.is_in_outbox(notice, timezone.now()),
        }

    @step(
        "E-mail it now",
        roles=SENDERS,
        icon="send",
        when=lambda notice: settings.PAWL_SENDS_EMAIL and bool(notice.shipper.email),
        prompt="It goes to the address that the shipper has now, even if it was sent before.",
    )
    def send_again(self, request: HttpRequest, notice: Notice, data: dict[str, Any]) -> str:
        mailing.send_again(notice)
        self.log_change(request, notice, "Asked for it to be e-mailed.")
        return f"It will be sent to {notice.shipper.email} at the next tick."


@panel(SENDERS, order=80)
def failed_email(request: HttpRequest, as_of: date) -> Panel | None:
    if not settings.PAWL_SENDS_EMAIL:
        return None
    failed = mailing.failing().order_by("-pk")
    items = [Item(notice.subject, url_of(notice), notice.email_error[:120], notice.shipper_id) for notice in failed[:5]]
    url = f"{reverse('admin:register_notice_changelist')}?email=failed"
    return Panel("Notices not e-mailed", failed.count(), items, url)
