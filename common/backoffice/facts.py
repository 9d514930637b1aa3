"""The screens of any model that has a `FileKind`: import, export, add, correct, void and history.

    @admin.register(Meter)
    class MeterAdmin(FactAdmin):
        kind = METERS
        menu = Menu("Settlement", "Meters", "speed")

Every write goes through `common.services.loading`. A subclass that has its own `page_template` can extend
"backoffice/fact.html", and one that has its own workflow narrows `by_hand`.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from django.contrib import messages
from django.contrib.admin.utils import unquote
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from common.backoffice.actions import Action, step, view
from common.backoffice.confirming import confirming
from common.backoffice.exporting import DownloadingAdmin
from common.backoffice.fact_forms import ReasonForm, RowForm
from common.backoffice.importing import ImportAdmin
from common.backoffice.links import url_of
from common.backoffice.lists import linked_value
from common.export import Sheet
from common.models import Fact
from common.resources import RESOURCES
from common.roles import AUDITOR, OPERATOR, Role, Roles, may_act, may_read
from common.services import correcting
from common.services.loading import FileKind, LoadResult
from common.services.rows import Rows
from common.services.versions import label_of, show_value, versions

BY_HAND = ("add", "correct", "void")
_IMPORT = Action("import", "Import", "upload", None, False, None, tone="primary")


class FactAdmin(ImportAdmin, DownloadingAdmin):
    kind: FileKind
    renamed: Mapping[str, str] = {}
    """The fields of any columns, in place of what the layout says."""
    editors: Roles = (OPERATOR,)
    correctors: Mapping[Role, Collection[str]] = {}
    """Other roles that may correct some columns."""
    by_hand: Collection[str] = BY_HAND
    columns_help = "Keep them all if the file is to be imported again."
    page_template = "backoffice/fact.html"
    list_display: Any = ()
    """By default, the file's columns."""
    sortable_by: Any = None

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.rows = Rows(self.kind, self.renamed)
        if not self.list_display:
            self.list_display = tuple(field.name for field in self.rows.fields.values())
        if self.kind.model.numerous and self.sortable_by is None:
            self.sortable_by = ()

    # Django's own forms would save without the checks and the replay.
    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def declared_actions(self) -> list[Action]:
        form: Any = partial(RowForm, admin=self)
        bound: dict[str, dict[str, Any]] = {
            "add": {"roles": self.editors, "form": form, "label": f"Add {self.opts.verbose_name}"},
            "correct": {"roles": (*self.editors, *self.correctors), "form": form},
            "void": {"roles": self.editors},
            "voided": {"roles": (*self.editors, AUDITOR)},
        }
        absent = {*BY_HAND} - {*self.by_hand} | ({"void", "voided"} if self.kind.voided is None else set())
        found = super().declared_actions()
        return [replace(action, **bound.get(action.name, {})) for action in found if action.name not in absent]

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        offered = obj is None and self.has_import_permission(request)
        return [(_IMPORT, reverse(f"admin:{self._route('import')}"))] * offered + super().buttons(request, obj)

    def editable_columns(self, request: HttpRequest, fact: Fact | None) -> set[str]:
        layout = self.kind.layout
        names = {column.name for column in layout.columns}
        if not may_act(request.user, self.editors):
            names = {name for role, some in self.correctors.items() if may_act(request.user, [role]) for name in some}
        return names - set(layout.key) if fact else names

    def version(self, obj: Any) -> str:
        return self.rows.version(obj)

    def url_after(self, fact: Any) -> str:
        """Where to go once a fact is added or corrected."""
        return url_of(fact)

    def page_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        values = [
            (label_of(field), linked_value(field, field.value_from_object(obj))) for field in self.rows.fields.values()
        ]
        return {"values": values, "versions": versions(self.model, obj.pk)}

    @step("Add", roles=(), detail=False, icon="add", tone="")
    def add(self, request: Any, data: dict[str, Any]) -> HttpResponseBase:
        reason = data.pop("reason")
        with confirming(request):
            intake = correcting.add(self.rows, data, user=request.user, reason=reason)
        key = [self.rows.fields[name].name for name in self.kind.layout.key if name in self.rows.fields]
        added = [change.after for change in intake.sample if key and change.after.keys() >= set(key)]
        fact = self.get_queryset(request).filter(**{name: added[0][name] for name in key}).first() if added else None
        return self._written(request, intake, fact, "Added.")

    @step("Correct", roles=(), icon="edit", prompt="The old values stay in the history. No issued invoice changes.")
    def correct(self, request: Any, fact: Fact, data: dict[str, Any]) -> HttpResponseBase:
        values = {name: data[name] for name in self.editable_columns(request, fact) if name in data}
        seen = request.POST.get("version", self.version(fact))
        with confirming(request):
            intake = correcting.correct(self.rows, fact, values, version=seen, user=request.user, reason=data["reason"])
        return self._written(request, intake, fact, "Corrected.")

    @step(
        "Void",
        roles=(),
        form=ReasonForm,
        icon="block",
        tone="danger",
        prompt="This takes it out of every calculation. It stays in the history, and no issued invoice changes.",
    )
    def void(self, request: Any, fact: Fact, data: dict[str, Any]) -> HttpResponseBase:
        seen = request.POST.get("version", self.version(fact))
        with confirming(request):
            correcting.void(self.rows, fact, version=seen, user=request.user, reason=data["reason"])
        messages.success(request, f"Voided: {fact}.")
        return redirect(f"admin:{self._route('voided')}")

    def sheet(self, found: QuerySet[Any]) -> Sheet:
        resource = RESOURCES.get(self.kind.name)
        return resource().sheet(found) if resource else self.rows.sheet(found)

    @view("Voided", icon="history", detail=False)
    def voided(self, request: HttpRequest) -> HttpResponseBase:
        records = self.model.history.filter(history_type="-").select_related("history_user").order_by("-history_id")
        page = Paginator(records, self.list_per_page).get_page(request.GET.get("page"))
        fields = list(self.rows.fields.values())
        context = {
            "page": page,
            "headings": [label_of(field) for field in fields],
            "rows": [
                (record, url_of(record.instance), [show_value(one, getattr(record, one.attname)) for one in fields])
                for record in page
            ],
        }
        return self.render(request, "backoffice/voided.html", f"Voided {self.opts.verbose_name_plural}", context)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().change_view(request, object_id, *args, **kwargs)
        except Http404:
            return self._voided_page(request, object_id)

    def history_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        try:
            fact = self.find(request, object_id)
        except Http404:
            return self._voided_page(request, object_id)
        context = {"versions": versions(self.model, fact.pk)}
        return self.render(request, "backoffice/fact.html", f"History of {fact}", context, fact)

    def _act(self, action: Action, request: HttpRequest, object_id: str | None = None) -> HttpResponseBase:
        try:
            return super()._act(action, request, object_id)
        except Http404:
            if object_id is None:
                raise
            return self._voided_page(request, object_id)

    def _voided_page(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        """A link to a voided fact, or a form that was open when it was voided, leads to what became of it."""
        try:
            pk = self.opts.pk.clean(unquote(object_id), None)
        except ValidationError as error:
            raise Http404 from error
        found = versions(self.model, pk) if "\0" not in object_id and may_read(request.user, self.editors) else []
        if not found or found[0].step != "Voided":
            raise Http404
        context = {"versions": found, "is_voided": True}
        return self.render(request, "backoffice/fact.html", f"Voided {self.opts.verbose_name}", context)

    def _written(self, request: HttpRequest, intake: LoadResult, fact: Fact | None, done: str) -> HttpResponseBase:
        if intake.load.added or intake.load.changed:
            messages.success(request, done)
        elif not intake.held:
            messages.info(request, "Nothing was different, so nothing was stored.")
        for warning in intake.warnings:
            messages.warning(request, warning)
        return redirect(self.url_after(fact) if fact else f"admin:{self._route('changelist')}")
