from django.db import models

from common.models import Fact
from register.rules.service_terms import MEANINGS, ServiceTerms


class ServiceTerm(Fact):
    """One value of `register.rules.service_terms.ServiceTerms`."""

    term = models.CharField(max_length=40, unique=True)
    value = models.PositiveSmallIntegerField()

    class Meta:
        ordering = ["term"]

    def __str__(self) -> str:
        return MEANINGS[self.term]


def service_terms() -> ServiceTerms:
    return ServiceTerms(**dict(ServiceTerm.objects.values_list("term", "value")))
