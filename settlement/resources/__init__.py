from settlement.resources import (
    ldz_days,
    measurement_errors,
    meters,
    nominations,
    ons,
    portal,
    prices,
    profiles,
    quantities,
    read_standards,
    reads,
    reversals,
    tolerances,
)
from settlement.resources.ldz_days import LdzDayResource
from settlement.resources.measurement_errors import MeasurementErrorResource
from settlement.resources.meters import MeterResource
from settlement.resources.nominations import NominationResource
from settlement.resources.prices import SystemPriceResource
from settlement.resources.profiles import DemandModelResource, ProfileResource, UigWeightResource
from settlement.resources.quantities import DailyQuantityResource
from settlement.resources.read_standards import ReadStandardResource
from settlement.resources.reads import MeterReadResource
from settlement.resources.tolerances import ToleranceResource
