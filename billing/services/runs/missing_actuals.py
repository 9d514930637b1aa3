"""How many DM days with no actual a run rests on."""

from billing.models import Run
from common.calendar import month_of, previous_month
from common.text import count_of, show_month
from settlement.services.safeguards.missing_actuals import by_site


def warnings_for(run: Run) -> list[str]:
    """A Capacity run bills the ratchets of the month before its own. An amendment bills only what has changed."""
    if run.type == Run.Type.CAPACITY:
        month, so = previous_month(run.month), "Any ratchet on such a day goes unbilled"
    elif run.type == Run.Type.COMMODITY:
        month, so = run.month, "The gas of such a day is estimated"
    else:
        return []
    sites = by_site(month_of(month))
    if sites.is_empty():
        return []
    return [
        f"The {run} rests on {count_of(int(sites['missing'].sum()), 'DM day')} with no actual, at "
        f"{count_of(sites.height, 'site')} in {show_month(month)}. {so} until its actual comes. "
        "The missing-actuals report lists them."
    ]
