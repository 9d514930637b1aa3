"""A list's export. django-import-export's own view would make the whole file in memory, and this one streams it."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from django import forms
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.views.main import PAGE_VAR
from django.db import models
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from common.backoffice.actions import Form, view
from common.backoffice.lists import ChoiceFilter, ListAdmin
from common.downloads import sheet_response
from common.errors import Refusal
from common.export import Sheet

FORMATS = (("csv", "CSV"), ("xlsx", "Excel workbook (XLSX)"), ("json", "JSON"))


class ExportForm(Form):
    columns = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one column.", "invalid_choice": "There is no column %(value)s."},
    )
    format = forms.ChoiceField(
        choices=FORMATS,
        initial="csv",
        widget=forms.RadioSelect,
        error_messages={"invalid_choice": "There is no format %(value)s."},
    )

    def __init__(self, *args: Any, columns: Sequence[str], **kwargs: Any) -> None:
        super().__init__(*args, initial={"columns": list(columns)}, **kwargs)
        field: Any = self.fields["columns"]
        field.choices = [(name, name) for name in columns]


class DownloadingAdmin(ListAdmin):
    """A list that can be downloaded as it is filtered."""

    columns_help = ""

    def sheet(self, found: models.QuerySet[Any]) -> Sheet:
        raise NotImplementedError

    @view("Export", icon="download", detail=False)
    def export_options(self, request: Any) -> HttpResponseBase:
        """The form is sent by GET beside the list's filters, so the address of a download can be used again."""
        asked, request = request.GET, copy(request)
        request.GET = kept = asked.copy()
        for name in (*ExportForm.base_fields, PAGE_VAR):
            kept.pop(name, None)
        listed = self._listed(request)
        sheet = self.sheet(listed.queryset)
        form = ExportForm(asked if asked.keys() & ExportForm.base_fields else None, columns=sheet.columns)
        if form.is_valid():
            return sheet_response(
                sheet.only([*dict.fromkeys(form.cleaned_data["columns"])]), form.cleaned_data["format"]
            )
        context = {
            "form": form,
            "kept": kept,
            "filters": _filters_in_words(listed),
            "count": listed.paginator.count,
            "has_more": listed.paginator.has_more,
            "columns_help": self.columns_help,
            "back": reverse(f"admin:{self._route('changelist')}") + listed.get_query_string(),
        }
        return self.render(request, "backoffice/export.html", f"Export {self.opts.verbose_name_plural}", context)

    # These two have no button. Their addresses are in bookmarks and scripts.
    @view(detail=False)
    def export(self, request: HttpRequest) -> HttpResponseBase:
        return sheet_response(self.sheet(self._listed(request).queryset), "csv")

    @view(detail=False)
    def export_xlsx(self, request: HttpRequest) -> HttpResponseBase:
        return sheet_response(self.sheet(self._listed(request).queryset), "xlsx")

    def _listed(self, request: HttpRequest) -> Any:
        try:
            return self.get_changelist_instance(request)
        except IncorrectLookupParameters as error:
            raise Refusal("The list has no such filter, so nothing was exported.", code="invalid") from error


def _filters_in_words(listed: Any) -> list[tuple[str, str]]:
    found = [("search", listed.query)] if listed.query else []
    for one in listed.drop_downs:
        if value := one.value():
            found.append((one.title, dict(one.lookup_choices).get(value, value)))
        elif one.unset != ChoiceFilter.unset:  # Such a filter narrows the list until it is told otherwise.
            found.append((one.title, one.unset))
    named = {one.parameter_name for one in listed.drop_downs}
    linked = {name: values for name, values in listed.get_filters_params().items() if name not in named}
    return found + [(name.replace("_", " "), ", ".join(values)) for name, values in linked.items()]
