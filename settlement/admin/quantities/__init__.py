"""Daily quantities, and the consumption that they add up to."""

from settlement.admin.quantities import history_requests, quantities
