"""What follows when a load of payments is undone, and what of the ledger keeps a site on the register."""

from billing.models import Invoice, Line
from billing.models.invoices import DOCUMENT_FIELDS
from billing.models.queries import Query
from billing.resources.payments import PAYMENTS, wrong_way
from common.services.undoing.reversals import Undo, reversible
from common.services.undoing.rows import Reversed
from register.resources.reversals import NEED_THEIR_SITE


def _follow_payments(rows: Reversed, undo: Undo) -> None:
    invoices = Invoice.objects.filter(number__in=rows.versions().values("invoice_id")).defer(*DOCUMENT_FIELDS)
    for invoice in invoices.with_paid().order_by("sequence"):
        if wrong_way(invoice):
            others = invoice.payments.exclude(load=undo.load)
            undo.refuse_for(others, f"{{}} on {invoice} would reverse more than is left")
            if not others.exists():
                undo.refuse(wrong_way(invoice).rstrip("."))


reversible(PAYMENTS, _follow_payments)

NEED_THEIR_SITE += [Line.objects.issued, Query.objects.all]
