from register.resources import (
    calculator,
    checks,
    class_terms,
    load_factors,
    parties,
    reversals,
    service_terms,
    supply_points,
)
from register.resources.class_terms import ClassTermsResource
from register.resources.load_factors import LoadFactorResource
from register.resources.parties import NetworkResource, ShipperResource
from register.resources.service_terms import ServiceTermResource
from register.resources.supply_points import SupplyPointResource
