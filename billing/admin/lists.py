"""What the lists of runs, invoices, lines and holds share."""

from datetime import date
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.html import format_html
from django.utils.safestring import SafeString

from billing.models import Invoice, Run
from billing.models.invoices import InvoiceQuerySet
from billing.services.documents import download, sheet_document
from common.backoffice import APPROVER, FINANCE, OPERATOR, PawlAdmin, may_read, view
from common.calendar import parse_month
from common.errors import Refusal
from common.export import Sheet
from common.text import show_month, show_pounds

BILLERS = (OPERATOR, APPROVER)
"""Those who see runs and drafts."""
READERS = (*BILLERS, FINANCE)
"""Those who see what was issued."""


def visible_invoices(request: HttpRequest) -> InvoiceQuerySet:
    if may_read(request.user, BILLERS):
        return Invoice.objects.exclude(run__state=Run.State.BUILDING)
    return Invoice.objects.issued()


def figure(pence: int | None) -> SafeString:
    return format_html('<span class="p-right">{}</span>', "–" if pence is None else show_pounds(pence))


def month_filter(path: str) -> type[admin.SimpleListFilter]:
    """By the month of the run that `path` leads to."""

    class MonthFilter(admin.SimpleListFilter):
        title, parameter_name = "billing month", "month"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            runs = Run.objects.kept() if may_read(request.user, BILLERS) else Run.objects.issued()
            months: list[date] = list(runs.order_by("-month").values_list("month", flat=True).distinct())
            return [(f"{month:%Y-%m}", show_month(month)) for month in months]

        def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
            try:
                return queryset.filter(**{f"{path}__month": parse_month(text)}) if (text := self.value()) else queryset
            except Refusal as refusal:
                raise IncorrectLookupParameters(refusal) from refusal

    return MonthFilter


class DownloadingAdmin(PawlAdmin):
    """A list that can be downloaded as it is filtered."""

    def sheet(self, found: QuerySet[Any]) -> Sheet:
        raise NotImplementedError

    @view("Download CSV", icon="download", detail=False)
    def list_csv(self, request: HttpRequest) -> HttpResponseBase:
        return self._download(request, "csv")

    @view("Download XLSX", icon="download", detail=False)
    def list_xlsx(self, request: HttpRequest) -> HttpResponseBase:
        return self._download(request, "xlsx")

    def _download(self, request: HttpRequest, format: str) -> HttpResponseBase:
        try:
            found = self.get_changelist_instance(request).queryset
        except IncorrectLookupParameters as error:
            raise Refusal("That filter was not understood, so nothing was downloaded.") from error
        return download(sheet_document(self.sheet(found), format))
