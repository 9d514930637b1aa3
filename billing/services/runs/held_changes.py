"""The undecided held changes that a run rests on."""

from billing.models import Run
from common.text import count_of, some_of
from settlement.models.held import HeldChange


def warnings_for(run: Run) -> list[str]:
    """An earlier month's ratchet sets a later month's SOQ, so only commodity is limited to its own month."""
    changes = HeldChange.objects.undecided().filter(first_day__lt=run.period.end)
    if run.type == Run.Type.COMMODITY:
        changes = changes.filter(last_day__gte=run.period.start)
    if not (count := changes.count()):
        return []
    sites = list(changes.order_by("site_id").values_list("site", flat=True).distinct())
    return [
        f"The {run} leaves out {count_of(count, 'undecided held change')} ({some_of(sites)}). "
        "If one is accepted after the run is issued, an Amendment bills the difference."
    ]
