from common.rooms import import_all
from settlement.models.quantities import DailyQuantity

__all__ = ["DailyQuantity"]

import_all(__name__)
