from register.models import access, class_terms, disclosures, service_terms, shipper_changes, tokens
from register.models.derived import Registration, SoqPeriod
from register.models.notices import Notice
from register.models.parties import ExitZone, Ldz, Network, Shipper
from register.models.sites import LoadFactor, ProductClass, SupplyPoint, SupplyPointChange

__all__ = [
    "ExitZone",
    "Ldz",
    "LoadFactor",
    "Network",
    "Notice",
    "ProductClass",
    "Registration",
    "Shipper",
    "SoqPeriod",
    "SupplyPoint",
    "SupplyPointChange",
]
