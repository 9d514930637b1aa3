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
    tolerances,
)
