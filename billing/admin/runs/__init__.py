"""Billing runs."""

from billing.admin.runs import holds, movements, runs, schedule
