"""The base of every model's screens."""

import hashlib
from functools import partial
from typing import Any

from django.contrib import messages
from django.contrib.admin.utils import unquote
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import Http404, HttpRequest, HttpResponseBase, HttpResponseNotAllowed
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from unfold.admin import ModelAdmin

from common.backoffice.actions import Action
from common.backoffice.confirming import AGREED, Unconfirmed, say_effects
from common.backoffice.links import url_of
from common.backoffice.registry import Menu, render_page
from common.errors import Refusal
from common.roles import Roles, may_act, may_read
from common.services import effects

STALE = "Someone changed this while you had it open, so nothing was done. Look at it again, and then repeat the step."


class PawlAdmin(ModelAdmin):
    viewers: Roles = ()
    editors: Roles = ()
    """May use the ordinary add and change forms."""
    menu: Menu | None = None
    page_template: str | None = None

    actions = None
    list_per_page = 50
    list_before_template = "backoffice/list_buttons.html"
    show_full_result_count = False

    def page_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {}

    def version(self, obj: models.Model) -> str:
        """Differs whenever the object does, so that a form which was opened before a change is refused."""
        values = [field.value_to_string(obj) for field in obj._meta.concrete_fields]
        return hashlib.sha256(repr(values).encode()).hexdigest()[:20]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return may_read(request.user, (*self.viewers, *self.editors))

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return may_act(request.user, self.editors)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return may_act(request.user, self.editors)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        routes = [
            path(
                f"{'<str:object_id>/' * action.detail}{action.name.replace('_', '-')}/",
                self.admin_site.admin_view(partial(self._act, action)),
                name=self._route(action.name),
            )
            for action in self.declared_actions()
        ]
        return routes + super().get_urls()

    def declared_actions(self) -> list[Action]:
        found = {
            name: member.action
            for cls in reversed(type(self).__mro__)
            for name, member in vars(cls).items()
            if isinstance(getattr(member, "action", None), Action)
        }
        return list(found.values())

    def permits(self, request: HttpRequest, action: Action) -> bool:
        if not self.has_view_permission(request):
            return False
        return action.roles is None or may_act(request.user, action.roles)

    def buttons(self, request: HttpRequest, obj: Any = None) -> list[tuple[Action, str]]:
        """What this user may now do with the object, or with the list if there is none."""
        return [
            (action, reverse(f"admin:{self._route(action.name)}") if obj is None else url_of(obj, action.name))
            for action in self.declared_actions()
            if action.label
            and action.detail == (obj is not None)
            and self.permits(request, action)
            and (action.when is None or action.when(obj))
        ]

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        return super().changelist_view(request, {"buttons": self.buttons(request), **(extra_context or {})})

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if self.page_template is None:
            return super().change_view(request, object_id, *args, **kwargs)
        obj = self.find(request, object_id)
        if request.method not in ("GET", "HEAD"):
            return HttpResponseNotAllowed(["GET"])
        context = {"buttons": self.buttons(request, obj), **self.page_context(request, obj)}
        return self.render(request, self.page_template, str(obj), context, obj)

    def history_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        self.find(request, object_id)  # Django's own says whether the object exists before it checks the role.
        return super().history_view(request, object_id, *args, **kwargs)

    def find(self, request: HttpRequest, object_id: str) -> Any:
        """The object, if this user may see it."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        obj = None if "\0" in object_id else self.get_object(request, unquote(object_id))
        if obj is None:
            raise Http404
        return obj

    def render(self, request: HttpRequest, template: str, title: str, context: dict[str, Any], obj: Any = None) -> Any:
        """A page under this model's heading."""
        return render_page(request, template, title, {"opts": self.opts, "original": obj, **context})

    def _route(self, name: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{name}"

    def _act(self, action: Action, request: HttpRequest, object_id: str | None = None) -> HttpResponseBase:
        if not self.permits(request, action):
            raise PermissionDenied
        subject = [] if object_id is None else [self.find(request, object_id)]
        back = url_of(subject[0]) if subject else reverse(f"admin:{self._route('changelist')}")
        try:
            if action.form:
                return self._step(action, request, subject, back)
            if request.method not in ("GET", "HEAD"):
                return HttpResponseNotAllowed(["GET"])
            return getattr(self, action.name)(request, *subject)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(back)

    def _step(self, action: Action, request: HttpRequest, subject: list[Any], back: str) -> HttpResponseBase:
        assert action.form
        obj = subject[0] if subject else None
        posted, version = request.method == "POST", self.version(obj) if obj else ""
        if posted and request.POST.get("version", version) != version:
            raise Refusal(STALE, code="stale")
        if action.when and not action.when(obj):
            raise Refusal(f"“{action.label}” is not possible at this stage, so nothing was done.", code="illegal_step")
        bound = (request.POST, request.FILES) if posted else ()
        form = action.form(*bound, request=request, obj=obj, initial={**request.GET.dict(), "version": version})
        context: dict[str, Any] = {"form": form, "action": action, "back": back}
        if form.is_valid():
            try:
                data = {name: value for name, value in form.cleaned_data.items() if name != "version"}
                why = f"{action.label}: {obj}" if obj else action.label
                with effects.because(why, request.user), effects.watching() as seen:  # type: ignore[arg-type]
                    answer = getattr(self, action.name)(request, *subject, data)
            except Unconfirmed as unconfirmed:
                context |= {"effect_to_agree": unconfirmed.effect, "effect_moved": AGREED in request.POST}
            except Refusal as refusal:
                form.refuse(refusal)
            else:
                if not isinstance(answer, HttpResponseBase):
                    if obj is not None:  # Even a step with no record of its own has an author.
                        self.log_change(request, obj, action.label)
                    messages.success(request, answer or "Done.")
                    answer = redirect(back)
                say_effects(request, seen)
                return answer
        return self.render(request, action.template, action.label, context, obj)
