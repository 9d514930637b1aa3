"""Who loaded which file, and when, with its effect and its rows."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.formats import localize
from django.utils.text import capfirst
from django.utils.timezone import localtime

from common.admin.undoing import UndoingAdmin
from common.backoffice import Menu
from common.backoffice.links import url_of
from common.backoffice.lists import ListAdmin, choice_filter, names_a_load
from common.effect_wording import headlines
from common.effects import Effect
from common.models import Fact, Load
from common.services.loading import KINDS

VOIDED_LISTED = 20


@admin.register(Load)
class LoadAdmin(UndoingAdmin):
    menu = Menu("System", "Loads", "upload_file", 10)
    list_display_links = ("source",)
    list_display = (
        "number",
        "source",
        "kind",
        "loaded",
        "author",
        "added",
        "changed",
        "unchanged",
        "reason",
        "summary",
    )
    list_filter = (choice_filter("kind", "kind", lambda: sorted(KINDS)),)
    list_select_related = ("user",)
    search_fields = ("source", "reason", "=sha256")
    search_help_text = "File name or reason"
    page_template = "backoffice/load.html"
    ordering = ("-pk",)
    sortable_by = ()

    @admin.display(description="Load")
    def number(self, load: Load) -> str:
        return str(load.pk)

    @admin.display(description="When")
    def loaded(self, load: Load) -> str:
        return localize(localtime(load.at))

    @admin.display(description="By")
    def author(self, load: Load) -> str:
        return str(load.user or "No log-in")

    @admin.display(description="Effect")
    def summary(self, load: Load) -> str:
        return next(iter(headlines(Effect.from_json(load.effect))), "–") if load.effect else "–"

    def page_context(self, request: HttpRequest, obj: Load) -> dict[str, Any]:
        return {"effect": obj.effect and Effect.from_json(obj.effect), "rows": list(self._rows(request, obj))}

    def _rows(self, request: HttpRequest, load: Load) -> Iterator[tuple[str, str]]:
        """Words and an address: for its own kind of fact, and then for whatever else names it."""
        own = KINDS[load.kind].model if load.kind in KINDS else None
        if own and load.voided:
            for record in own.history.filter(load=load, history_type="-").order_by("history_id")[:VOIDED_LISTED]:
                yield f"The voided {own._meta.verbose_name}", url_of(record.instance)
        for model, screens in sorted(self.admin_site._registry.items(), key=lambda pair: pair[0] is not own):
            if not (isinstance(screens, ListAdmin) and names_a_load(model) and screens.has_view_permission(request)):
                continue
            # A table of facts may be too large to search each time that this page is opened.
            is_fact = issubclass(model, Fact)
            if model is own and load.added + load.changed if is_fact else model.objects.filter(load=load).exists():
                url = reverse(f"admin:{screens._route('changelist')}")
                yield str(capfirst(model._meta.verbose_name_plural)), f"{url}?load={load.pk}"
