"""A shipper's own ranking, which a job makes from its own days and stores for the API to page through."""

from datetime import date

from django.contrib.auth.models import User
from django.db import transaction

from common import db
from common.errors import Refusal
from common.models import Job
from common.services import dispatch, jobs
from register.services.access.visibility import ShipperScope
from reporting.models.rankings import RankedSite, Ranking
from reporting.rules.adviser.advice import Question
from reporting.services.adviser.ranking import portfolio, rank
from reporting.services.adviser.sites import check

KEPT = 5
"""Of each shipper's rankings."""


@transaction.atomic
def start(sight: ShipperScope, effective_from: date | None, user: User | None = None) -> Ranking:
    """One at a time, so that a shipper cannot fill the workers' queue."""
    check(Question(sight.as_of, effective_from))
    db.lock(f"ranking:{sight.shipper}")
    own = sight.own(Ranking.objects.all())
    if busy := own.filter(job__state__in=Job.ACTIVE).first():
        raise Refusal(f"Ranking {busy.pk} is still being made. Wait for it to end.", code="illegal_step")
    own.filter(pk__in=list(own.order_by("-pk").values_list("pk", flat=True)[KEPT - 1 :])).delete()
    job = jobs.submit(JOB, f"Capacity savings for {sight.shipper}, by the API", {}, user=user)
    ranking = Ranking.objects.create(
        job=job, shipper_id=sight.shipper, as_of=sight.as_of, effective_from=effective_from
    )
    dispatch.launch(job)
    return ranking


def _ranking_of(job: Job) -> Ranking:
    if (ranking := Ranking.objects.filter(job=job).first()) is None:
        raise Refusal("Later rankings have replaced this one.")
    return ranking


def _plan(job: Job) -> list[jobs.Params]:
    ranking = _ranking_of(job)
    return [{"mprns": mprns} for mprns in portfolio(ranking.as_of, ranking.shipper_id)]


def _work(job: Job, shard: jobs.Params) -> None:
    ranking = _ranking_of(job)
    question, sight = Question(ranking.as_of, ranking.effective_from), ShipperScope(ranking.shipper_id, ranking.as_of)
    RankedSite.objects.bulk_create(
        RankedSite(ranking=ranking, **{name: value for name, value in site._asdict().items() if name != "shipper"})
        for site in rank(shard["mprns"], question, sight)
    )


JOB = jobs.register(jobs.JobKind("capacity-ranking", _work, _plan))
