"""The calculator and the rule sets, which concern no one shipper."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from ratchets.models import RuleSet
from ratchets.rules.calculator import Question
from ratchets.rules.replay.regimes import REDUCTIONS, REGIMES, SHIPPER_CHANGES
from ratchets.services.replay.pricing import LIMITS, price
from register.api.views import ListView, ShipperView
from register.api.workings import WorkingSerializer
from register.models.sites import Sector


def _whole(name: str, **options: Any) -> serializers.IntegerField:
    least, most = LIMITS[name]
    return serializers.IntegerField(min_value=least, max_value=most, **options)


class PriceQuestion(fields.Input):
    zone = serializers.CharField(max_length=20, help_text="An exit zone, such as EA1.")
    date = fields.Day(source="day", required=False, help_text="The gas day. By default, today.")
    aq = _whole("aq", help_text="kWh a year.")
    soq = _whole("soq", help_text="kWh a day.")
    offtake = _whole("offtake", required=False, help_text="kWh taken on that day.")
    regime = serializers.ChoiceField(list(REGIMES), required=False, help_text="By default, the rule set in force.")
    product_class = _whole("product_class", default=2)
    sector = serializers.ChoiceField(Sector.choices, default=Sector.INDUSTRIAL.value)
    days = _whole("days", required=False, help_text="The days to back-charge, in place of the Ratchet Period's.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "days" in attrs and "offtake" not in attrs:
            raise serializers.ValidationError({"offtake": "Give the ratchet that `days` is for."}, "required")
        return attrs


class PriceSerializer(serializers.Serializer):
    rates = serializers.DictField(child=serializers.CharField(), help_text="Pence, by charge code.")
    annual = serializers.DictField(child=serializers.CharField(), help_text="Pounds, by code, and their `total`.")
    ratchet = serializers.DictField(child=serializers.CharField(), required=False, help_text="As `annual`.")
    regime = serializers.CharField(required=False)
    working = serializers.DictField(child=WorkingSerializer(), required=False)
    note = serializers.CharField(required=False, help_text="Why the offtake is not a ratchet.")


class Price(ShipperView):
    """Price a what-if.

    A site's rates and annual charges, and what one ratchet would cost, as `pawl price` gives them. There is no cap.
    """

    serializer_class = PriceSerializer
    query_class = PriceQuestion

    def get(self, request: Request) -> Response:
        asked = {"day": self.as_of, **self.query}
        regime = asked.pop("regime", None)
        return Response(price(Question(**asked), regime).as_json())


class RuleSetSerializer(serializers.Serializer):
    effective_from = serializers.DateField()
    regime = serializers.ChoiceField(list(REGIMES))
    pmc_rules = serializers.BooleanField(help_text="Whether the 0684 rules apply.")
    incentive = fields.Exact(help_text="A fraction: 0.1 is 10%.")
    reductions = serializers.ChoiceField(list(REDUCTIONS))
    shipper_change = serializers.ChoiceField(list(SHIPPER_CHANGES))
    soft_landing_months = serializers.IntegerField()
    premium_uplift = fields.Exact(help_text="A fraction.")
    breach_multiplier = fields.Exact()


class RuleSets(ListView):
    """List the rule sets, the earliest first.

    Each holds until the next.
    """

    model = RuleSet
    serializer_class = RuleSetSerializer
    ordering = ("effective_from",)

    def rows(self) -> QuerySet[RuleSet]:
        return RuleSet.objects.all()
