"""A step that moves money is shown with its effect before it is committed, and any step says what it did."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.http import HttpRequest
from django.utils.html import format_html

from common.backoffice.links import link
from common.effect_wording import headlines
from common.effects import Effect
from common.models import Load
from common.services import effects
from common.services.loading import changing_facts

AGREED = "agreed_effect"


class Unconfirmed(Exception):
    """The step was rolled back. Its form is shown again, with this effect to agree to."""

    def __init__(self, effect: Effect) -> None:
        self.effect = effect


@contextmanager
def confirming(request: HttpRequest) -> Iterator[None]:
    """Put this round a step's call of its service. It is undone unless the user has seen this very effect."""
    with changing_facts(), effects.watching() as seen:
        yield
        if seen and seen[-1].effect.moves_money and request.POST.get(AGREED) != seen[-1].effect.digest:
            raise Unconfirmed(seen[-1].effect)


def say_effects(request: HttpRequest, seen: list[effects.Measurement]) -> None:
    for one in seen:
        said = " ".join([*headlines(one.effect), *one.effect.warnings])
        # A step may try a load only to show it, and then the load is gone.
        if said and one.load and Load.objects.filter(pk=one.load.pk, at=one.load.at).exists():
            messages.info(request, format_html("{} {}", said, link(one.load, "See the whole effect.")))
