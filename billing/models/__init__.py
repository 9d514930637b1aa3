from billing.models.invoices import Invoice, Line
from billing.models.payments import Payment
from billing.models.runs import Hold, Revisit, Run
from common.rooms import import_all

__all__ = ["Hold", "Invoice", "Line", "Payment", "Revisit", "Run"]

import_all(__name__)
