"""Sharing each LDZ's gas day among its shippers."""

from settlement.admin.allocation import allocations, ldz_balance, ldz_days
