"""The seal, and the checks of the books."""

from billing.admin.verification import checks
