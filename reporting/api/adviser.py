"""The capacity adviser, for one site and for a portfolio."""

from typing import Any

from django.db.models import QuerySet, Value
from django.db.models.functions import Coalesce
from django.urls import reverse
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common.api import fields
from common.errors import Refusal
from common.models import Job
from common.money import pounds
from register.api.views import DetailView, ListView, RowsView, ShipperView
from reporting.models.rankings import RankedSite, Ranking
from reporting.rules.adviser import caveats
from reporting.rules.adviser.advice import Advice, Question
from reporting.rules.adviser.costs import Option
from reporting.services.adviser import shippers_rankings
from reporting.services.adviser.sites import advice_for

HISTORY = "`good`, `fair` or `thin`: three or more whole winters, two, or fewer."


class NewRankingSerializer(fields.Input):
    effective_from = fields.Day(required=False, help_text="By default, the first day on which it may be a reduction.")


class AdviceQuerySerializer(NewRankingSerializer):
    shq = serializers.IntegerField(required=False, help_text="A new SHQ to book with it.")


class BookingCostSerializer(serializers.Serializer):
    """Each amount is the mean of the winters."""

    soq = serializers.IntegerField()
    referred = serializers.BooleanField()
    capacity = fields.Money(source="mean.capacity")
    ratchet_charges = fields.Money(source="mean.ratchets")
    breach_charges = fields.Money(source="mean.breaches")
    revision_charges = fields.Money(source="mean.revision", help_text="The CRC, and a referral's premium.")
    total = fields.Money(source="mean.total")
    dearest_winter = fields.Money(source="worst_pence")
    ratchets = serializers.IntegerField(source="ratchet_count", help_text="In all the winters together.")


class BookingChoiceSerializer(BookingCostSerializer):
    if_colder = serializers.SerializerMethodField(help_text="The total with 10% more gas each day.")

    @extend_schema_field(fields.Money)
    def get_if_colder(self, option: Option) -> str:
        return str(pounds(self.parent.instance.if_colder(option)))


class WinterSerializer(serializers.Serializer):
    winter = serializers.CharField(source="name")
    priced = serializers.BooleanField(source="used")
    season_days = serializers.IntegerField()
    actual_days = serializers.IntegerField()
    estimated_days = serializers.IntegerField()
    missing_days = serializers.IntegerField()
    zero_days = serializers.IntegerField()
    peak_kwh = serializers.IntegerField(source="peak", allow_null=True)
    peak_day = serializers.DateField(allow_null=True)


class AdviceSerializer(serializers.Serializer):
    effective_from = serializers.DateField(source="outlook.start")
    priced_to = serializers.DateField(source="outlook.days.last")
    shq = serializers.IntegerField(source="outlook.shq")
    summary = serializers.SerializerMethodField()
    saving = fields.Money(source="saving_pence")
    exact = serializers.BooleanField(help_text="Whether every other lawful SOQ was ruled out.")
    history = serializers.SerializerMethodField(help_text=HISTORY)
    notes = serializers.SerializerMethodField()
    today = BookingChoiceSerializer(help_text="If nothing is booked.")
    cheapest = BookingChoiceSerializer()
    nearly_as_cheap = BookingChoiceSerializer(allow_null=True, help_text="Fewer ratchets, for at most 0.1% more.")
    ratchet_free = BookingChoiceSerializer()
    winters = WinterSerializer(many=True)
    curve = BookingCostSerializer(many=True)

    def get_summary(self, advice: Advice) -> str:
        return caveats.summary(advice)

    def get_history(self, advice: Advice) -> str:
        return caveats.footing(advice)

    def get_notes(self, advice: Advice) -> list[str]:
        return caveats.notes(advice)


class SiteAdvice(ShipperView):
    """Get the cheapest SOQ for a site that you hold, and the cost of others.

    It rests only on the days that you held the site.
    """

    serializer_class = AdviceSerializer
    query_class = AdviceQuerySerializer

    @extend_schema(parameters=[AdviceQuerySerializer], responses=AdviceSerializer)
    def get(self, request: Request, mprn: str) -> Response:
        self.shipper_scope.holding(mprn, field=None)
        question = Question(self.as_of, self.query.get("effective_from"), self.query.get("shq"))
        return self.answer(advice_for(mprn, question, self.shipper_scope))


class RankingSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = fields.Link("api:capacity-ranking", "id")
    sites = fields.Link("api:capacity-ranking-sites", "id", help_text="They can be read once it is done.")
    state = serializers.CharField(source="job.state", help_text=", ".join(Job.State.values))
    percent_done = serializers.SerializerMethodField()
    as_of = serializers.DateField()
    effective_from = serializers.DateField(allow_null=True)

    def get_percent_done(self, ranking: Ranking) -> int:
        done, total = ranking.job.progress()
        return 100 if ranking.job.state == Job.State.DONE else 100 * done // max(1, total)


class RankingRows(RowsView):
    model = Ranking
    serializer_class = RankingSerializer

    def rows(self) -> QuerySet[Ranking]:
        return self.shipper_scope.own(Ranking.objects.select_related("job"))


class Rankings(RankingRows):
    @extend_schema(request=NewRankingSerializer, responses={202: RankingSerializer})
    def post(self, request: Request) -> Response:
        """Ask for all your Class 1 and 2 sites to be ranked by what they could save."""
        effective_from = self.read(NewRankingSerializer).get("effective_from")
        ranking = shippers_rankings.start(self.shipper_scope, effective_from, self.actor)
        return self.show(202, reverse("api:capacity-ranking", args=[ranking.pk]), id=ranking.pk)


class OneRanking(RankingRows, DetailView):
    """Get how far a ranking has come."""


class RankedSiteSerializer(serializers.Serializer):
    """The figures are null for a site that has no advice, and `note` says why."""

    mprn = serializers.CharField()
    name = serializers.CharField()
    effective_from = serializers.DateField(source="first", allow_null=True)
    priced_to = serializers.DateField(source="last", allow_null=True)
    soq = serializers.IntegerField(allow_null=True)
    cost = fields.Money(source="cost_pence", allow_null=True)
    cheapest_soq = serializers.IntegerField(allow_null=True)
    saving = fields.Money(source="saving_pence", allow_null=True)
    colder_saving = fields.Money(source="colder_saving_pence", allow_null=True, help_text="With 10% more gas each day.")
    ratchets = serializers.IntegerField(allow_null=True, help_text="At the cheapest SOQ, in all the winters together.")
    ratchet_free_soq = serializers.IntegerField(allow_null=True)
    ratchet_free_saving = fields.Money(source="ratchet_free_saving_pence", allow_null=True)
    winters = serializers.IntegerField(allow_null=True)
    history = serializers.CharField(allow_null=True, help_text=HISTORY)
    note = serializers.CharField()


class RankedSites(ListView):
    """List the sites of a ranking, the greatest saving first."""

    model = RankedSite
    serializer_class = RankedSiteSerializer
    ordering = ("-worth", "mprn")

    def rows(self) -> QuerySet[Any]:
        ranking = self.shipper_scope.one(
            self.shipper_scope.own(Ranking.objects.select_related("job")), id=self.kwargs["id"]
        )
        if ranking.job.state != Job.State.DONE:
            raise Refusal(f"The ranking is not done: it is {ranking.job.state}.", code="illegal_step")
        return ranking.sites.annotate(worth=Coalesce("saving_pence", Value(-1)))
