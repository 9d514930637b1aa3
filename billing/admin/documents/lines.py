"""Lines, each with the working that was stored when it was billed."""

from typing import Any

from django.contrib import admin
from django.db.models import Prefetch, Q, QuerySet
from django.http import HttpRequest

from billing.admin.documents.sections import line_button, line_section
from billing.admin.lists import READERS, amount, party_filters, run_filters, visible_invoices
from billing.models import Invoice, Line
from billing.models.invoices import DOCUMENT_FIELDS
from billing.rules.accounts.terms import sequence_in
from billing.rules.runs.entries import CHARGE_NAMES
from billing.services.documents.sheets import line_sheet
from common.backoffice import Menu, link, mprn_link
from common.backoffice.exporting import DownloadingAdmin
from common.backoffice.lists import choice_filter, figure
from common.export import Sheet
from common.text import show_period
from ratchets.models import Ratchet
from tariffs.rules.rates import as_pence


@admin.register(Line)
class LineAdmin(DownloadingAdmin):
    viewers = READERS
    menu = Menu("Billing", "Lines", "list_alt", 30)
    page_template = "billing/line.html"
    list_display = ("charge", "mprn", "on_invoice", "days", "quantity", "unit_rate", "net")
    list_filter = (
        choice_filter(
            "code",
            "charge code",
            lambda: [(code, f"{code} · {name}") for code, name in CHARGE_NAMES.items()],
            lambda lines, code: lines.coded(code),
        ),
        *run_filters("invoice__run"),
        *party_filters("invoice"),
    )
    search_fields = ("code",)
    search_help_text = "MPRN, invoice number or code"
    ordering = ("-invoice_id", "-pk")
    sortable_by = ()  # The ledger may hold hundreds of millions.

    def get_queryset(self, request: HttpRequest) -> QuerySet[Line]:
        # Given a join, SQLite would sort every line to find the first page.
        invoices = Prefetch("invoice", Invoice.objects.defer(*DOCUMENT_FIELDS))
        return Line.objects.filter(invoice__in=visible_invoices(request)).prefetch_related(invoices)

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest | None = None) -> bool:
        return lookup == "invoice__run" or super().lookup_allowed(lookup, value, request)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        """Each word is a whole code, invoice number or MPRN, so that an index finds it."""
        for word in search_term.replace("\0", "").upper().split()[:5]:
            if word in CHARGE_NAMES:
                queryset = queryset.coded(word)
            elif not word.isdigit() and (sequence := sequence_in(word)):
                queryset = queryset.filter(invoice__sequence=sequence)
            else:
                queryset = queryset.filter(site=word)
        return queryset, False

    def sheet(self, found: QuerySet[Line]) -> Sheet:
        return line_sheet(found.prefetch_related(None))

    @admin.display(description="Charge")
    def charge(self, line: Line) -> str:
        return f"{line.code} · {line.charge_name}{', amended' * bool(line.original_id)}"

    @admin.display(description="MPRN")
    def mprn(self, line: Line) -> str:
        return mprn_link(line.site_id)

    @admin.display(description="Invoice")
    def on_invoice(self, line: Line) -> str:
        return link(line.invoice)

    @admin.display(description="Gas days")
    def days(self, line: Line) -> str:
        return show_period(line.period)

    @admin.display(description="Quantity")
    def quantity(self, line: Line) -> str:
        return figure("" if line.kwh is None else f"{line.kwh:,} kWh")

    @admin.display(description="Rate")
    def unit_rate(self, line: Line) -> str:
        return figure("" if line.rate is None else f"{as_pence(line.rate)}p")

    @admin.display(description="Net")
    def net(self, line: Line) -> str:
        return amount(line.amount_pence)

    def page_context(self, request: HttpRequest, line: Line) -> dict[str, Any]:
        first = line.original_id or line.pk
        # The site narrows the search to an index.
        kin = self.get_queryset(request).filter(Q(pk=first) | Q(original=first), site=line.site_id).order_by("pk")
        ratchets = Ratchet.objects.filter(site=line.site_id).defer("working") if line.event else ()
        return {
            "line": line,
            "rate": None if line.rate is None else as_pence(line.rate),
            "explanation": line.explanation(),
            "kin": kin,
            "issued_pence": sum(one.amount_pence for one in kin if one.invoice.number),
            "ratchets": [ratchet for ratchet in ratchets if line.event in ratchet.event_keys],
            "more_buttons": line_button.render(request, line),
            "sections": line_section.render(request, line),
        }
