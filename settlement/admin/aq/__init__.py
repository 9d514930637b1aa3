"""The Annual Quantity: its monthly calculation, and corrections."""

from settlement.admin.aq import corrections, results
