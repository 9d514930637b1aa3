"""What shippers owe and pay."""

from billing.admin.accounts import accounts, payments
