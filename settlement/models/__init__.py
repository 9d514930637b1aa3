from settlement.models import (
    allocations,
    aqs,
    held,
    ldz_days,
    meters,
    missing_actuals,
    nominations,
    profiles,
    reads,
    reconciliation,
    safeguards,
)
from settlement.models.quantities import DailyQuantity

__all__ = ["DailyQuantity"]
