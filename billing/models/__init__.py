from billing.models import queries, reconciliations, seals
from billing.models.invoices import Invoice, Line
from billing.models.payments import Payment
from billing.models.runs import Hold, Revisit, Run

__all__ = ["Hold", "Invoice", "Line", "Payment", "Revisit", "Run"]
