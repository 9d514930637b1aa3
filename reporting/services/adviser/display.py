"""One site's advice as a report."""

from collections.abc import Iterator

from common.money import pounds
from common.text import count_of, show_period, show_pounds
from reporting.rules.adviser import caveats
from reporting.rules.adviser.advice import COLDER_PERCENT, Advice
from reporting.rules.adviser.costs import Cost, Option
from reporting.services.reports.results import Figure, Plot, Result, Show, Table

COSTS = {
    "capacity": Show("Capacity", "pounds"),
    "ratchet_charges": Show("Ratchet charges", "pounds"),
    "breach_charges": Show("Breach charges", "pounds"),
    "revision_charges": Show("CRC and premium", "pounds"),
    "total": Show("Total", "pounds"),
}
COLUMNS = ("soq", *COSTS, "dearest_winter", "ratchets", "referred")
SHOWN = {"soq": Show("SOQ, kWh"), **COSTS, "dearest_winter": Show(kind="pounds")}
TODAY, CHEAPEST, NEARLY, FREE = "Today’s", "Cheapest", "Nearly as cheap", "Ratchet-free"


def choices(advice: Advice) -> dict[str, Option]:
    found = {TODAY: advice.today, CHEAPEST: advice.cheapest, NEARLY: advice.nearly_as_cheap, FREE: advice.ratchet_free}
    return {name: option for name, option in found.items() if option}


def report(mprn: str, advice: Advice) -> Result:
    """Its rows are the choices. The curve and the winters are its summaries."""
    days, today = advice.outlook.days, advice.today.mean.total
    winters = count_of(len(advice.used), "winter")
    return Result(
        "advice",
        ("mprn", "choice", "from", "to", *COLUMNS, "if_colder", "saving"),
        [
            (
                mprn,
                name,
                days.start,
                days.last,
                *_cells(option),
                pounds(advice.if_colder(option)),
                pounds(today - option.mean.total),
            )
            for name, option in choices(advice).items()
        ],
        title="The choices",
        shown={
            **SHOWN,
            "if_colder": Show(f"With {COLDER_PERCENT}% more gas", "pounds"),
            "saving": Show(kind="pounds"),
            **dict.fromkeys(("mprn", "from", "to"), Show(hidden=True)),
        },
        note=(
            f"Costs are the mean of {winters}, before VAT, and ratchets are their sum. "
            + (
                "No lawful SOQ costs less."
                if advice.exact
                else f"The cheapest is the best of {len(advice.tried)} tried."
            )
        ),
        scope=f"{' '.join(filter(None, [mprn, advice.outlook.standing.name]))}, {show_period(days)}",
        figures=list(_figures(advice)),
        summaries=[curve(advice), _winters(advice)],
        warnings=caveats.notes(advice),
        rows_first=True,
    )


def curve(advice: Advice) -> Table:
    marks: dict[int, list[str]] = {}
    for name, option in choices(advice).items():
        marks.setdefault(option.soq, []).append(name)
    charged = [
        name for place, name in enumerate(COSTS) if name != "total" and any(one.mean[place] for one in advice.curve)
    ]
    plot = Plot(
        "Cost against the SOQ booked",
        "£",
        "soq",
        [*charged, "total"],
        "lines",
        "SOQ, kWh a day",
        [(soq, ", ".join(names)) for soq, names in sorted(marks.items())],
    )
    rows = [_cells(option) for option in advice.curve]
    empty = "No SOQ may be booked for that day with this SHQ."
    return Table("curve", COLUMNS, rows, title="The curve", shown=SHOWN, plots=[plot], empty=empty)


def _cells(option: Option) -> tuple[object, ...]:
    mean: Cost = option.mean
    amounts = map(pounds, (*mean, mean.total, option.worst_pence))
    return option.soq, *amounts, option.ratchet_count, option.referred


def _figures(advice: Advice) -> Iterator[Figure]:
    for name, option in choices(advice).items():
        detail = f"{show_pounds(option.mean.total)}, with {count_of(option.ratchet_count, 'ratchet')}"
        yield Figure(f"{name} SOQ" if name != NEARLY else name, f"{option.soq:,} kWh", detail=detail)
    yield Figure("Saving on today’s", pounds(advice.saving_pence), "pounds", f"History: {caveats.footing(advice)}")


def _winters(advice: Advice) -> Table:
    costs = {
        winter.year: [
            pounds(option.costs[place].total) for option in (advice.today, advice.cheapest, advice.ratchet_free)
        ]
        for place, winter in enumerate(advice.used)
    }
    counts = ("season_days", "actual_days", "estimated_days", "missing_days", "zero_days")
    priced = {"todays_cost": "At today’s", "cheapest_cost": "At the cheapest", "ratchet_free_cost": "Ratchet-free"}
    return Table(
        "winters",
        ("winter", *counts, "peak_kwh", "peak_day", *priced),
        [
            (
                one.name,
                *(getattr(one, name) for name in counts),
                one.peak,
                one.peak_day,
                *costs.get(one.year, [None] * 3),
            )
            for one in advice.winters
        ],
        title="The winters that it rests on",
        shown={
            **{name: Show(name.removesuffix("_days").capitalize()) for name in counts},
            "season_days": Show("Days"),
            "peak_kwh": Show("Peak, kWh"),
            **{name: Show(heading, "pounds") for name, heading in priced.items()},
        },
        note="Days are those of the ratchet season that are still to come, on the same dates of each winter.",
    )
