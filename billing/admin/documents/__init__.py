"""Invoices and their lines."""

from billing.admin.documents import commodity, invoices, lines, sections
