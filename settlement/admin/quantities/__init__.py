"""Daily quantities, and the consumption that they add up to."""

from settlement.admin.quantities import held, history_requests, quantities
