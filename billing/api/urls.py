from django.urls import path

from billing.api import invoices, lines, queries, ratchets, reconciliations

urlpatterns = [
    path("invoices/", invoices.Invoices.as_view(), name="invoices"),
    path("invoices/<str:number>/", invoices.OneInvoice.as_view(), name="invoice"),
    path(
        "invoices/<str:number>/pdf/",
        invoices.download_view("pdf", "Download the invoice as a PDF."),
        name="invoice-pdf",
    ),
    path("invoices/<str:number>/csv/", invoices.download_view("csv", "Download its lines as CSV."), name="invoice-csv"),
    path(
        "invoices/<str:number>/xlsx/",
        invoices.download_view("xlsx", "Download its lines as a workbook."),
        name="invoice-xlsx",
    ),
    path("invoices/<str:number>/lines/", lines.InvoiceLines.as_view(), name="invoice-lines"),
    path("lines/", lines.Lines.as_view(), name="lines"),
    path("lines/<int:id>/", lines.OneLine.as_view(), name="line"),
    path("queries/", queries.Queries.as_view(), name="queries"),
    path("queries/<str:reference>/", queries.OneQuery.as_view(), name="query"),
    path("queries/<str:reference>/replies/", queries.Replies.as_view(), name="query-replies"),
    path("queries/<str:reference>/attachments/", queries.Attachments.as_view(), name="query-attachments"),
    path("queries/<str:reference>/attachments/<int:id>/", queries.OneAttachment.as_view(), name="query-attachment"),
    path("queries/<str:reference>/withdraw/", queries.Withdraw.as_view(), name="query-withdraw"),
    path("queries/<str:reference>/escalate/", queries.Escalate.as_view(), name="query-escalate"),
    path("ratchets/", ratchets.Ratchets.as_view(), name="ratchets"),
    path("ratchets/<int:id>/", ratchets.OneRatchet.as_view(), name="ratchet"),
    path("reconciliations/", reconciliations.Reconciliations.as_view(), name="reconciliations"),
]
