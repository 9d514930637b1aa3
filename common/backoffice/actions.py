"""What can be done from a screen: a step changes something, and a view only shows or downloads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from django import forms
from django.http import HttpRequest

from common.errors import FileRefused, Refusal
from common.roles import Roles

F = TypeVar("F", bound=Callable[..., Any])


class Form(forms.Form):
    """Draws with `{% include "backoffice/fields.html" %}`, and takes a service's refusal as its own error."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"label_suffix": "", **kwargs})
        for field in self.fields.values():
            if isinstance(field, forms.DateField):
                field.widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
            elif isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 4

    def refuse(self, refusal: Refusal) -> None:
        if isinstance(refusal, FileRefused):
            causes = [(fault.column, fault.cause) for fault in refusal.faults]
        else:
            causes = [(refusal.field or "", str(refusal))]
        for name, cause in causes:
            shown = name in self.fields and not self.fields[name].widget.is_hidden
            self.add_error(name if shown else None, cause)


class StepForm(Form):
    """A step's form knows the request and the object, to set its choices and first values."""

    version = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, request: HttpRequest, obj: Any = None, **kwargs: Any) -> None:
        self.request, self.obj = request, obj
        super().__init__(*args, **kwargs)


@dataclass(frozen=True)
class Action:
    name: str
    label: str
    icon: str
    roles: Roles | None
    detail: bool
    when: Callable[[Any], bool] | None
    form: type[StepForm] | None = None
    """Only a step has one."""
    prompt: str = ""
    tone: str = ""
    template: str = ""


def _marks(**fields: Any) -> Callable[[F], F]:
    def decorate(method: F) -> F:
        vars(method)["action"] = Action(name=method.__name__, **fields)
        return method

    return decorate


def step(
    label: str,
    *,
    roles: Roles,
    form: type[StepForm] = StepForm,
    when: Callable[[Any], bool] | None = None,
    prompt: str = "",
    icon: str = "",
    tone: str = "primary",
    detail: bool = True,
    template: str = "backoffice/step.html",
) -> Callable[[F], F]:
    """`method(request, obj, data)` calls one service, which must itself refuse an illegal step.

    `when(obj)` only decides whether the button is offered. `tone` is primary, danger, or none.
    """
    return _marks(
        label=label,
        icon=icon,
        roles=roles,
        detail=detail,
        when=when,
        form=form,
        prompt=prompt,
        tone=tone,
        template=template,
    )


def view(
    label: str = "",
    *,
    roles: Roles | None = None,
    when: Callable[[Any], bool] | None = None,
    icon: str = "",
    detail: bool = True,
) -> Callable[[F], F]:
    """`method(request, obj)` answers a GET, for `roles` or else all viewers. It has a button if it has a label."""
    return _marks(label=label, icon=icon, roles=roles, detail=detail, when=when)
