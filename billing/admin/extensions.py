"""How another part of the back office adds to the page of an invoice or of a line.

    @LINE_PAGE.section
    def queries(request: HttpRequest, line: Line) -> Section | None:
        return Section("Queries", "billing/queries/of_line.html", {"queries": ...})

    @LINE_PAGE.button
    def raise_query(request: HttpRequest, line: Line) -> Button | None:
        return Button("Raise a query", url)

Each function decides for itself whether this user sees anything, and returns None if not.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from django.http import HttpRequest
from django.template.loader import render_to_string

from billing.models import Invoice, Line

Shown = TypeVar("Shown")


@dataclass(frozen=True)
class Section:
    """A card with a heading, whose body is the template."""

    title: str
    template: str
    context: dict[str, Any]


@dataclass(frozen=True)
class Button:
    label: str
    url: str


class Extensions(Generic[Shown]):
    def __init__(self) -> None:
        self._sections: list[Callable[[HttpRequest, Shown], Section | None]] = []
        self._buttons: list[Callable[[HttpRequest, Shown], Button | None]] = []

    def section(self, make: Callable[[HttpRequest, Shown], Section | None]) -> Callable[..., Section | None]:
        self._sections.append(make)
        return make

    def button(self, make: Callable[[HttpRequest, Shown], Button | None]) -> Callable[..., Button | None]:
        self._buttons.append(make)
        return make

    def context(self, request: HttpRequest, shown: Shown) -> dict[str, Any]:
        sections = filter(None, (make(request, shown) for make in self._sections))
        return {
            "extra_sections": [(one.title, render_to_string(one.template, one.context, request)) for one in sections],
            "extra_buttons": [button for make in self._buttons if (button := make(request, shown))],
        }


INVOICE_PAGE = Extensions[Invoice]()
LINE_PAGE = Extensions[Line]()
