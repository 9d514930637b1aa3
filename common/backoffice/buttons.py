"""Buttons that upper apps add to a lower app's page."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from django.http import HttpRequest

from common.backoffice.actions import Action, StepForm
from common.backoffice.registry import Slot
from common.roles import may_act

T = TypeVar("T")


class Button(NamedTuple):
    label: str
    url: str
    icon: str = ""


class Buttons(Slot[T]):
    """`function(request, obj)` gives a `Button`, or None. It leads to a change, so the auditor is not shown it."""

    def offered(self, request: HttpRequest, obj: T) -> list[tuple[Action, str]]:
        entries = sorted(self.entries, key=lambda entry: entry.order)
        found = (entry.function(request, obj) for entry in entries if may_act(request.user, entry.roles))
        return as_actions(filter(None, found))


def as_actions(buttons: Iterable[Button]) -> list[tuple[Action, str]]:
    """In the shape that "backoffice/buttons.html" draws."""
    return [(Action("", button.label, button.icon, None, True, None, StepForm), button.url) for button in buttons]
