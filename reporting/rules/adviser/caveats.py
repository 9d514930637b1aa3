"""What a piece of advice rests on, and what it assumes, in words."""

from collections.abc import Iterator

from common.periods import Period
from common.text import count_of, show_day, show_pounds
from ratchets.rules.replay.capacity import SHQ_MULTIPLES
from ratchets.rules.replay.low_bookings import days_looked_at, peak_above, warning
from reporting.rules.adviser.advice import COLDER_PERCENT, Advice

GOOD, FAIR, THIN = FOOTINGS = ("good", "fair", "thin")
ENOUGH_WINTERS = 3
WHOLE_PERCENT = 90


def footing(advice: Advice) -> str:
    """By whole winters: those with a quantity above nothing on nine days in ten."""
    whole = sum(100 * one.days_with_gas >= WHOLE_PERCENT * one.season_days for one in advice.used)
    return GOOD if whole >= ENOUGH_WINTERS else FAIR if whole > 1 else THIN


def summary(advice: Advice) -> str:
    return f"{_headline(advice)} {_good_faith(advice)}"


def _headline(advice: Advice) -> str:
    today, best = advice.today, advice.cheapest
    if not best.is_booked:
        return f"Keep the SOQ of {today.soq:,} kWh: no lawful booking costs less."
    return (
        f"Booking {best.soq:,} kWh from {show_day(advice.outlook.start)} costs least. It saves "
        f"{show_pounds(advice.saving_pence)} on today’s {today.soq:,} kWh by {show_day(advice.outlook.days.last)}."
    )


def _good_faith(advice: Advice) -> str:
    free, best = advice.ratchet_free, advice.cheapest
    if best.soq >= free.soq and not best.ratchet_count:
        return "That SOQ would also have avoided every ratchet."
    extra = free.mean.total - best.mean.total
    if advice.is_nearly_as_cheap(free):
        more = f"only {show_pounds(extra)} more"
        return f"But {free.soq:,} kWh avoids every ratchet for {more}, and is the one to book in good faith."
    cost = f"{show_pounds(abs(extra))} {'more' if extra >= 0 else 'less'}"
    return f"A shipper must book in good faith. Avoiding every ratchet takes {free.soq:,} kWh, which costs {cost}."


def notes(advice: Advice) -> list[str]:
    """A paragraph each, where there is anything to say, on the risk, the history and what is assumed."""
    paragraphs = (" ".join(topic(advice)) for topic in (_on_risk, _on_history, _on_terms))
    return [paragraph for paragraph in paragraphs if paragraph]


def _on_risk(advice: Advice) -> Iterator[str]:
    best, free = advice.cheapest, advice.ratchet_free
    if best.soq < free.soq and (loss := advice.if_colder(best) - advice.if_colder(free)) * 100 > best.mean.total:
        yield (
            f"With {COLDER_PERCENT}% more gas each day, {best.soq:,} kWh would cost {show_pounds(loss)} more than "
            f"the ratchet-free {free.soq:,} kWh."
        )
    unpriced = [one for one in advice.winters if (one.peak or 0) > max([best.soq, *one.quantities.values()])]
    if (winter := max(unpriced, key=lambda one: one.peak or 0, default=None)) and winter.peak_day:
        yield (
            f"The site took {winter.peak:,} kWh on {show_day(winter.peak_day)}. That date falls outside the days "
            f"priced, so no cost here allows for such a day, which would ratchet at {best.soq:,} kWh."
        )
    days = days_looked_at(advice.outlook.asked_on, advice.outlook.start)
    if best.is_booked and (peak := peak_above(best.soq, advice.history.actuals, days)):
        yield warning(best.soq, peak)
    if best.days_over_cap:
        yield (
            f"At the cheapest SOQ the site goes above its cap on {count_of(best.days_over_cap, 'day')}. "
            "The network has not agreed to carry that gas."
        )


def _on_history(advice: Advice) -> Iterator[str]:
    if footing(advice) != GOOD:
        days = count_of(sum(winter.actual_days for winter in advice.used), "day")
        yield (
            f"This rests on {'little history' if footing(advice) == THIN else 'a short history'}: {days} of "
            f"{count_of(len(advice.used), 'winter')}. A colder winter would ratchet where these did not."
        )
    for winter in advice.winters:
        lacks = {"missing": winter.missing_days, "only estimated": winter.estimated_days}
        if not winter.used:
            if winter.actual_days or winter.estimated_days:
                yield f"{winter.name} is not priced: it has gas on too few days. Its peak still counts."
        elif any(lacks.values()):
            counts = " and ".join(f"{count_of(count, 'day')} {how}" for how, count in lacks.items() if count)
            yield f"{winter.name} has {counts}, out of {winter.season_days}."
        if winter.used and winter.zero_days:
            yield f"{winter.name} has {count_of(winter.zero_days, 'day')} of no gas, which may be missing readings."
        if winter.highest_estimate > advice.ratchet_free.soq:
            yield f"An estimate of {winter.highest_estimate:,} kWh in {winter.name} is above every actual quantity."
    if any(winter.missing_days or winter.estimated_days for winter in advice.used):
        yield "A day with no actual quantity is taken not to ratchet."
    if advice.history.withheld:
        yield "Days on which another shipper held the site are not used."


def _on_terms(advice: Advice) -> Iterator[str]:
    outlook, site = advice.outlook, advice.outlook.standing
    book, days = advice.costing.book, outlook.days
    for piece in days.split(book.changes(book.networks[site.exit_zone], days)):
        if (taken := book.tariff(piece.start, site.exit_zone, site.aq).day) != piece.start:
            yield f"From {show_day(piece.start)}, the rates of {show_day(taken)} are assumed to run on."
            break
    if not outlook.may_reduce:
        yield "No reduction is tried, since one may take effect only from October to January."
    least, most = SHQ_MULTIPLES
    if advice.cheapest.is_booked and advice.cheapest.soq == least * outlook.shq:
        yield f"The cheapest is the least that an SHQ of {outlook.shq:,} kWh allows. A lower SHQ might save more."
    if advice.ratchet_free_shq:
        yield (
            f"An SOQ may be at most {most} times the SHQ, so {advice.ratchet_free.soq:,} kWh needs an SHQ of "
            f"{advice.ratchet_free_shq:,} kWh."
        )
    if advice.cheapest.referred or advice.ratchet_free.referred:
        yield (
            f"A booking above the cap of {outlook.cap:,} kWh is referred. It is priced as asked for on "
            f"{show_day(outlook.asked_on)} and approved on Day 12, with no site works."
        )
    if outlook.sets_aside_a_request:
        yield "A capacity revision is pending. Every figure, today’s too, takes it as withdrawn."
    if Period(days.end, outlook.season.end):
        yield f"Costs stop on {show_day(days.last)}, since the register changes on the next day."
