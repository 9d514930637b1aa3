"""Finance's own pages: aged debt, statements, and the month's downloads."""

from datetime import date
from itertools import islice
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import BigIntegerField, Count, Sum
from django.db.models.functions import TruncMonth
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from billing.admin.documents.invoices import status_badge
from billing.admin.lists import READERS
from billing.models import Invoice, Payment
from billing.models.invoices import InvoiceQuerySet
from billing.rules.accounts.debts import BANDS
from billing.services.accounts import accounts
from billing.services.accounts.journal import journal_for
from billing.services.documents.bundles import month_bundle
from billing.services.documents.statements import statement_document
from common.backoffice import FINANCE, Chart, Form, Menu, page, render_page
from common.calendar import month_of, parse_month
from common.clock import today
from common.downloads import Document, download, sheet_document
from common.errors import Refusal
from common.text import show_pounds
from register.models import Network, Shipper

ROWS_SHOWN = 500
_BAND_COLOURS = ("a", "warn", "c", "e", "bad", "d", "grey")


class AccountForm(Form):
    shipper = forms.ModelChoiceField(Shipper.objects.all(), required=False, empty_label="All shippers")
    network = forms.ModelChoiceField(Network.objects.all(), required=False, empty_label="All networks")
    as_of = forms.DateField(label="As of", required=False)

    def __init__(self, request: HttpRequest) -> None:
        super().__init__({**request.GET.dict(), "as_of": request.GET.get("as_of") or today().isoformat()})
        self.format = request.GET.get("format", "")

    def invoices(self) -> InvoiceQuerySet:
        chosen = {name: self.cleaned_data[name] for name in ("shipper", "network") if self.cleaned_data[name]}
        return Invoice.objects.issued().filter(**chosen)

    def file_stem(self, name: str) -> str:
        codes = (party.pk for key in ("shipper", "network") if (party := self.cleaned_data[key]))
        return "-".join((name, *codes, self.cleaned_data["as_of"].isoformat()))


class StatementForm(AccountForm):
    since = forms.DateField(label="Entries from", required=False)

    def clean(self) -> None:
        since, as_of = self.cleaned_data.get("since"), self.cleaned_data.get("as_of")
        if since and as_of and since > as_of:
            self.add_error("since", "This is after the day of the statement.")
        if self.format == "pdf" and not self.cleaned_data.get("shipper"):
            self.add_error("shipper", "Choose a shipper: a PDF is for one.")


@page("aged-debt/", "aged_debt", (FINANCE,), Menu("Finance", "Aged debt", "hourglass_bottom", 20))
def aged_debt(request: HttpRequest) -> HttpResponseBase:
    form = AccountForm(request)
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        as_of = form.cleaned_data["as_of"]
        if form.format in ("csv", "xlsx"):
            sheet = accounts.aged_debt_sheet(form.invoices(), as_of)
            return download(sheet_document(sheet, form.format, form.file_stem(sheet.name)))
        items = accounts.open_items(form.invoices(), as_of)
        context |= _position(items) | {"shippers": accounts.aged_by_shipper(items)}
        context["chart"] = _age_chart(context["aged"])
    return render_page(request, "billing/aged_debt.html", "Aged debt", context)


@page("statement/", "statement", (FINANCE,), Menu("Finance", "Statements", "account_balance", 30))
def statement(request: HttpRequest) -> HttpResponseBase:
    form = StatementForm(request)
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        shipper, as_of, since = (form.cleaned_data[name] for name in ("shipper", "as_of", "since"))
        if form.format == "pdf":
            return download(statement_document(shipper, form.invoices(), as_of, since, form.file_stem("statement")))
        if form.format in ("csv", "xlsx"):
            sheet = accounts.statement_sheet(form.invoices(), as_of, since)
            return download(sheet_document(sheet, form.format, form.file_stem(sheet.name)))
        rows = list(islice(accounts.statement(form.invoices(), as_of, since), ROWS_SHOWN + 1))
        context |= _position(accounts.open_items(form.invoices(), as_of))
        context |= {"rows": rows[:ROWS_SHOWN], "more_rows": len(rows) > ROWS_SHOWN, "offer_pdf": bool(shipper)}
    return render_page(request, "billing/statement.html", "Statement", context)


@page("month-end/", "month_end", READERS, Menu("Finance", "Month end", "folder_zip", 40))
def month_end(request: HttpRequest) -> HttpResponseBase:
    issued = Invoice.objects.issued()
    if "month" in request.GET:
        try:
            return download(_month_file(issued, parse_month(request.GET["month"]), request.GET.get("format", "zip")))
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect("admin:month_end")
    sums = {"count": Count("pk"), "net": Sum("net_pence"), "vat": Sum("vat_pence")}
    paid = Payment.objects.values(month=TruncMonth("paid_on")).annotate(
        received=Sum("amount", output_field=BigIntegerField())
    )
    posted: dict[date, dict[str, Any]] = {}
    for row in [*issued.values(month=TruncMonth("issued_on")).annotate(**sums), *paid]:
        posted.setdefault(row["month"], {}).update(row)
    context = {
        "billed": issued.values("run__month").annotate(**sums).order_by("-run__month"),
        "posted": [posted[month] for month in sorted(posted, reverse=True)],
    }
    return render_page(request, "billing/month_end.html", "Month end", context)


def _month_file(issued: InvoiceQuerySet, month: date, format: str) -> Document:
    if format == "zip":
        return month_bundle(issued, month)
    return sheet_document(journal_for(issued, month_of(month)), format, f"journal-{month:%Y-%m}")


def _position(items: list[tuple[Invoice, Any]]) -> dict[str, Any]:
    return {
        "bands": BANDS,
        "aged": accounts.aged(items),
        "overdue": sum(debt.overdue_pence for _, debt in items),
        "items": [(invoice, debt, status_badge(debt)) for invoice, debt in items[:ROWS_SHOWN]],
        "item_count": len(items),
    }


def _age_chart(aged: dict[str, int]) -> Chart:
    heights = [aged[band] / 100 for band in BANDS]
    ticks = [(place + 0.5, name) for place, name in enumerate(BANDS.values())]
    chart = Chart("By age", "£, with VAT", (0, len(BANDS)), (min(heights), max(heights)), x_ticks=ticks, height=220)
    for place, (band, height, colour) in enumerate(zip(BANDS, heights, _BAND_COLOURS, strict=True)):
        chart.box(place + 0.2, place + 0.8, 0, height, colour, tip=f"{BANDS[band]}: {show_pounds(aged[band])}")
    return chart
