from billing.models.invoices import Invoice, Line
from billing.models.runs import Hold, Revisit, Run
from common.rooms import import_all

__all__ = ["Hold", "Invoice", "Line", "Revisit", "Run"]

import_all(__name__)
