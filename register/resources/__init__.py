from register.resources import calculator, checks, class_terms, load_factors, parties, service_terms, supply_points
