"""The check of an invoice that someone else made."""
