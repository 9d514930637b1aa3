"""Lists that stay quick over millions of rows, and columns that read well."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.views.main import PAGE_VAR
from django.core.paginator import Paginator
from django.db import models
from django.http import HttpRequest
from django.utils.html import format_html

from common.backoffice.admin import PawlAdmin
from common.backoffice.links import link
from common.calendar import month_of, parse_month
from common.errors import Refusal
from common.fields import ScaledDecimalField
from common.models import Fact, Load
from common.services.versions import show_value
from common.text import show_month

MOST_COUNTED = 1_000
"""Rows, from the first on the page that is open."""
LONGEST_UNLISTED = 18
"""A link may give a filter a value that is not on offer, but not a number too long for the database."""


class BoundedPaginator(Paginator):
    """Counting stops some pages past the one that is open."""

    template_name = "backoffice/pagination.html"
    passed = 0
    """The rows on the pages before that one."""

    @cached_property
    def _seen(self) -> int:
        rows: Any = self.object_list
        return rows.order_by().values("pk")[: self.passed + MOST_COUNTED + 1].count()

    @cached_property
    def count(self) -> int:
        return min(self._seen, self.passed + MOST_COUNTED)

    @property
    def has_more(self) -> bool:
        return self._seen > self.count


class ChoiceFilter(admin.SimpleListFilter):
    """The only kind of filter that a `ListAdmin` takes."""

    unset = "All"

    def has_output(self) -> bool:
        return True  # Django drops a filter that has no choices, and would then show every row.


class ListAdmin(PawlAdmin):
    """A field in `list_display` is shown with separators, and a foreign key as a link that costs no query."""

    paginator = BoundedPaginator
    show_facets = admin.ShowFacets.NEVER
    list_before_template = "backoffice/list_filters.html"

    def get_paginator(self, request: HttpRequest, queryset: Any, per_page: int, *more: Any, **options: Any) -> Any:
        paginator: Any = super().get_paginator(request, queryset, per_page, *more, **options)
        if re.fullmatch("[1-9][0-9]{0,8}", page := request.GET.get(PAGE_VAR, "")):
            paginator.passed = (int(page) - 1) * per_page
        return paginator

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        """Drop-downs go above the list, where they can be seen and a keyboard reaches them."""
        listed = super().get_changelist_instance(request)
        listed.drop_downs, listed.has_filters = listed.filter_specs, False
        return listed

    def get_list_filter(self, request: HttpRequest) -> Any:
        """A load's page links to its rows in any list of a model that names a load."""
        asked = request.GET.get("load", "")
        if not asked or not names_a_load(self.model):
            return super().get_list_filter(request)
        loads = Load.objects.filter(pk=asked if re.fullmatch("[0-9]{1,18}", asked) else 0)
        by_load = choice_filter("load", "load", lambda: loads.values_list("pk", "source"), _of_load)
        return [by_load, *super().get_list_filter(request)]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [self._columns.get(name, name) for name in super().get_list_display(request)]

    @cached_property
    def _columns(self) -> dict[str, Callable[[Any], str]]:
        fields = [field for field in self.opts.concrete_fields if field.name in self.list_display]
        return {field.name: self._column(field, opens_row=field.name == self.list_display[0]) for field in fields}

    def _column(self, field: models.Field[Any, Any], opens_row: bool) -> Callable[[Any], str]:
        # A heading's first letter is made a capital, which would misspell the unit.
        heading = "Energy (kWh)" if field.verbose_name == "kWh" else field.verbose_name

        @admin.display(description=heading, ordering=field.attname)
        def column(row: models.Model) -> str:
            value = field.value_from_object(row)
            if opens_row:
                return show_value(field, value)
            is_number = isinstance(field, models.IntegerField | ScaledDecimalField) and not field.choices
            return figure(show_value(field, value)) if is_number else linked_value(field, value)

        column.__name__ = field.name
        return column


def names_a_load(model: type[models.Model]) -> bool:
    return any(field.name == "load" and field.related_model is Load for field in model._meta.concrete_fields)


def _of_load(rows: Any, load: str) -> Any:
    """With those that it wrote and another load has since corrected."""
    wrote = models.Q(load=load)
    if issubclass(rows.model, Fact):
        wrote |= models.Q(pk__in=rows.model.history.filter(load=load).values(rows.model._meta.pk.name))
    return rows.filter(wrote)


def figure(text: str) -> str:
    return format_html('<span class="p-right">{}</span>', text or "–")


def linked_value(field: models.Field[Any, Any], value: object) -> str:
    related: Any = field.related_model
    text = show_value(field, value) or "–"
    return link(related(pk=value), text) if related and value is not None else text


def choice_filter(
    name: str,
    label: str,
    options: Callable[[], Any],
    narrow: Callable[[Any, str], Any] | None = None,
) -> type[ChoiceFilter]:
    """A drop-down of `options()`, which are values or (value, label) pairs. By default `name` is the field."""

    class Filter(ChoiceFilter):
        title, parameter_name = label, name

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            pairs = (option if isinstance(option, tuple) else (option, option) for option in options())
            return [(str(value), str(text)) for value, text in pairs]

        def queryset(self, request: HttpRequest, queryset: Any) -> Any:
            if not (value := self.value()):
                return queryset
            if value not in dict(self.lookup_choices) and ("\0" in value or len(value) > LONGEST_UNLISTED):
                return queryset.none()
            try:
                return narrow(queryset, value) if narrow else queryset.filter(**{name: value})
            except (Refusal, ValueError) as error:
                raise IncorrectLookupParameters(error) from error

    return Filter


def codes_of(model: type[models.Model]) -> Callable[[], Any]:
    return lambda: model._default_manager.values_list("pk", flat=True)


def month_filter(field: str, months: Callable[[], Any]) -> type[ChoiceFilter]:
    """`months()` gives the 1st of each month on offer."""

    def narrow(rows: Any, value: str) -> Any:
        days = month_of(parse_month(value))
        return rows.filter(**{f"{field}__gte": days.start, f"{field}__lt": days.end})

    def options() -> list[tuple[str, str]]:
        return [(f"{one:%Y-%m}", show_month(one)) for one in months()]

    return choice_filter("month", "month", options, narrow)
