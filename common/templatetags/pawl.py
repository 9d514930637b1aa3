"""`{% load pawl %}`: pounds, days, links and workings, the same on every page. None shows as a dash."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django import template

from common import effect_wording, text
from common.backoffice import links
from common.effects import Effect

register = template.Library()


def _filter(name: str, show: Callable[[Any], str]) -> None:
    register.filter(name, lambda value: "–" if value is None or value == "" else show(value))


def _date(value: date | str) -> date:
    return date.fromisoformat(value) if isinstance(value, str) else value


_filter("pounds", text.show_pounds)
_filter("difference", effect_wording.show_difference)
_filter("number", text.show_number)
_filter("cell", lambda value: f"{value:,}" if isinstance(value, int) else value)
_filter("percent", text.show_percent)
_filter("kwh", lambda value: f"{value:,} kWh")
_filter("day", lambda value: text.show_day(_date(value)))
_filter("month", lambda value: text.show_month(_date(value)))
_filter("period", text.show_period)
register.filter("link", links.link)
register.filter("mprn", links.mprn_link)
register.filter("badge", links.badge)
register.filter("url", links.url_of)


@register.inclusion_tag("backoffice/working.html")
def working(shown: dict[str, Any], brief: bool = False) -> dict[str, Any]:
    """How a charge was reached. `brief` leaves out the inputs and period, for a page that already shows them."""
    return {"working": shown, "brief": brief}


@register.simple_tag
def effect_in_words(effect: Effect) -> dict[str, Any]:
    """For "backoffice/effect.html"."""
    urls = links.ratchet_urls([(change.mprn, change.gas_day) for change in effect.ratchets])
    return {
        "headlines": effect_wording.headlines(effect),
        "notes": effect_wording.small_print(effect),
        "nothing": effect_wording.NO_EFFECT,
        "ratchets": [(change, urls.get((change.mprn, change.gas_day))) for change in effect.ratchets],
        "ratchet_count": sum(total.ratchets for total in effect.ratchet_totals),
        "runs": effect_wording.by_run(effect),
    }
