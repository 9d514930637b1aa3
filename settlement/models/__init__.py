from settlement.models import (
    allocations,
    aqs,
    ldz_days,
    measurement_errors,
    meters,
    nominations,
    prices,
    profiles,
    reads,
    safeguards,
)
from settlement.models.quantities import DailyQuantity

__all__ = ["DailyQuantity"]
