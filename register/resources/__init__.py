from register.resources.load_factors import LOAD_FACTORS
from register.resources.parties import NETWORKS, SHIPPERS
from register.resources.supply_points import SUPPLY_POINTS

__all__ = ["LOAD_FACTORS", "NETWORKS", "SHIPPERS", "SUPPLY_POINTS"]
