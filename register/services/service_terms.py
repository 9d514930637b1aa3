from register.models.service_terms import ServiceTerm
from register.rules.service_terms import ServiceTerms


def service_terms() -> ServiceTerms:
    return ServiceTerms(**dict(ServiceTerm.objects.values_list("term", "value")))
