"""What features add to the shared parts of the back office: pages, the menu, the home page, search and banners."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Generic, TypeVar

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.utils.safestring import SafeString

from common.roles import Role, Roles, may_read

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

MENU_GROUPS = ("Ratchets", "Billing", "Finance", "Settlement", "Reports", "Register", "Prices and rules", "System")


@dataclass(frozen=True)
class Menu:
    group: str
    """One of `MENU_GROUPS`."""
    title: str
    icon: str
    """The name of a Material Symbol."""
    order: int = 50


@dataclass(frozen=True)
class Item:
    """A row of a panel, or a result of a search."""

    title: str
    url: str
    detail: str = ""
    flag: str = ""
    tone: str = ""
    """Of the flag: good, warn, bad, info, or none."""


@dataclass(frozen=True)
class Panel:
    title: str
    count: int
    items: Sequence[Item]
    """The most urgent few."""
    url: str
    """Where all of them are."""


@dataclass(frozen=True)
class Entry:
    function: Callable[..., Any]
    roles: Roles
    order: int = 50


@dataclass(frozen=True)
class Page:
    route: str
    name: str
    function: Callable[..., HttpResponseBase]
    roles: Roles
    menu: Menu | None


PAGES: list[Page] = []
PANELS: list[Entry] = []
FINDERS: list[Entry] = []
BANNERS: list[Entry] = []


def _adds(entries: list[Any], make: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(function: F) -> F:
        entries.append(make(function))
        return function

    return decorate


def page(route: str, name: str, roles: Roles, menu: Menu | None = None) -> Callable[[F], F]:
    """`function(request, **route_arguments)`, at `admin:<name>`. The auditor may GET it too."""
    return _adds(PAGES, lambda function: Page(route, name, function, roles, menu))


def panel(roles: Roles, order: int = 50) -> Callable[[F], F]:
    """`function(request, as_of)` gives a `Panel`, or None where it does not apply."""
    return _adds(PANELS, lambda function: Entry(function, roles, order))


def finder(roles: Roles, order: int = 50) -> Callable[[F], F]:
    """`function(request, text)` gives a few `Item`s."""
    return _adds(FINDERS, lambda function: Entry(function, roles, order))


def banner(roles: Roles = tuple(Role)) -> Callable[[F], F]:
    """`function(request)` gives a warning for the top of every page, or None. It must be quick."""
    return _adds(BANNERS, lambda function: Entry(function, roles))


def answers(entries: Iterable[Entry], request: HttpRequest, *arguments: Any) -> list[Any]:
    """What each entry that this user may read has to say."""
    allowed = (entry for entry in sorted(entries, key=lambda entry: entry.order) if may_read(request.user, entry.roles))
    return [answer for entry in allowed if (answer := entry.function(request, *arguments))]


def panels(request: HttpRequest, as_of: date) -> list[Panel]:
    return answers(PANELS, request, as_of)


@dataclass
class Slot(Generic[T]):
    """A place on an object's page that other apps fill."""

    entries: list[Entry] = field(default_factory=list)

    def __call__(self, roles: Roles, order: int = 50) -> Callable[[F], F]:
        """`function(request, obj)` gives a template's name and its context, or None."""
        return _adds(self.entries, lambda function: Entry(function, roles, order))

    def render(self, request: HttpRequest, obj: T) -> list[SafeString]:
        return [render_to_string(name, context, request) for name, context in answers(self.entries, request, obj)]


def render_page(
    request: HttpRequest, template: str, title: str, context: dict[str, Any] | None = None, status: int = 200
) -> TemplateResponse:
    request.current_app = admin.site.name
    whole = {**admin.site.each_context(request), "title": title, **(context or {})}
    return TemplateResponse(request, template, whole, status=status)
