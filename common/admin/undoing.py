"""The button that undoes a load, for whoever may load its kind."""

from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from common import clock
from common.backoffice import FINANCE, OPERATOR, url_of
from common.backoffice.actions import Action, StepForm, step
from common.backoffice.lists import ListAdmin
from common.errors import Refusal
from common.models import Load
from common.roles import may_act, may_read
from common.services.loading import KINDS
from common.services.undoing import undoing
from common.services.undoing.reversals import CannotUndo

TEMPLATE = "backoffice/undo.html"


class UndoForm(StepForm):
    reason = forms.CharField(widget=forms.Textarea, max_length=4_000, help_text="Kept in the history of each row.")
    shown = forms.CharField(widget=forms.HiddenInput, required=False)


def kinds_loaded_by(user: Any) -> list[str]:
    screens: dict[str, Any] = {
        name: admin.site.get_model_admin(kind.model)
        for name, kind in KINDS.items()
        if admin.site.is_registered(kind.model)
    }
    return [name for name, screen in screens.items() if may_act(user, screen.editors)]


class UndoingAdmin(ListAdmin):
    """An operator sees every load. Finance sees those of the kinds that it loads."""

    viewers = (OPERATOR, FINANCE)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Load]:
        loads = super().get_queryset(request)
        return loads if may_read(request.user, [OPERATOR]) else loads.filter(kind__in=kinds_loaded_by(request.user))

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        if obj is None or may_read(request.user, [OPERATOR]):
            return super().has_view_permission(request)
        return self.get_queryset(request).filter(pk=obj.pk).exists()

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        offered = obj and obj.kind in kinds_loaded_by(request.user) and not undoing.never_undone(obj)
        return [(action, url) for action, url in super().buttons(request, obj) if offered or action.name != "undo"]

    def _step(self, action: Action, request: HttpRequest, subject: list[Any], back: str) -> HttpResponseBase:
        if action.name == "undo" and subject[0].kind not in kinds_loaded_by(request.user):
            raise PermissionDenied
        return super()._step(action, request, subject, back)

    @step("Undo", roles=viewers, form=UndoForm, icon="undo", tone="danger", template=TEMPLATE)
    def undo(self, request: Any, load: Load, data: dict[str, Any]) -> HttpResponseBase:
        """The first post shows what it would do, and the second does it, if that is still what it would do."""
        as_of, context = clock.today(), {"back": url_of(load)}
        try:
            if data["shown"]:
                try:
                    done = undoing.undo(load, **data, as_of=as_of, user=request.user)
                except Refusal as refusal:
                    if refusal.code != "stale":
                        raise
                    messages.error(request, f"{refusal} This is what it would do now.")
                else:
                    said = [f"Load {load.pk} is undone.", *undoing.in_words(done)]
                    messages.success(request, " ".join(said))
                    return redirect(url_of(done.load))
            preview = undoing.preview(load, as_of=as_of, user=request.user)
        except CannotUndo as refusal:
            return self.render(request, TEMPLATE, "Undo", {**context, "obstacles": refusal.obstacles}, load)
        form = UndoForm(request=request, obj=load, initial={**request.POST.dict(), "shown": undoing.digest(preview)})
        form.initial.setdefault("version", self.version(load))
        shown = {"form": form, "rows": undoing.in_words(preview), "effect": preview.result.effect}
        return self.render(request, TEMPLATE, "Undo", {**context, **shown}, load)
