"""Shippers' API tokens. A secret is on the page that makes it, and nowhere else."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone

from common.backoffice import OPERATOR, Menu, StepForm, badge, step, url_of
from common.backoffice.lists import ListAdmin, choice_filter, codes_of
from common.text import show_day
from register.models import Shipper
from register.models.tokens import Token
from register.services.access import tokens

TONES = {"active": "good", "expired": "warn", "revoked": "bad"}


class TokenForm(StepForm):
    shipper = forms.ModelChoiceField(Shipper.objects.all(), empty_label="Choose a shipper")
    name = forms.CharField(max_length=100, required=False, help_text="The system that will use it.")
    scope = forms.ChoiceField(choices=Token.Scope.choices)
    last_day = forms.DateField(required=False, help_text="Leave it blank for a token that does not expire.")


@admin.register(Token)
class TokenAdmin(ListAdmin):
    viewers = (OPERATOR,)
    menu = Menu("System", "API tokens", "key", order=80)
    page_template = "register/token.html"
    list_display = ("prefix", "shipper", "name", "scope", "state", "works_until", "last_used")
    list_filter = (
        choice_filter("shipper", "shipper", codes_of(Shipper)),
        choice_filter("scope", "scope", lambda: Token.Scope.choices),
    )
    search_fields = ("prefix", "name", "shipper__code", "shipper__name")
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Token]:
        return super().get_queryset(request).select_related("shipper")

    def lookup_allowed(self, lookup: str, value: Any, request: HttpRequest | None = None) -> bool:
        """The admin would otherwise filter by any column, and so spell out a hash a letter at a time."""
        return not lookup.startswith("digest") and super().lookup_allowed(lookup, value, request)

    def page_context(self, request: HttpRequest, obj: Token) -> dict[str, Any]:
        return {"state": self.state(obj), "works_until": self.works_until(obj), "last_used": self.last_used(obj)}

    def version(self, obj: Any) -> str:
        """Being used is no reason to refuse its revocation."""
        return str(obj.revoked_at)

    def state(self, token: Token) -> str:
        state = token.state(timezone.now())
        return badge(state.capitalize(), TONES[state])

    def works_until(self, token: Token) -> str:
        return show_day(token.last_day) if token.last_day else "No end"

    def last_used(self, token: Token) -> str:
        return show_day(timezone.localdate(token.last_used_at)) if token.last_used_at else "Never"

    @step(
        "Make a token",
        roles=(OPERATOR,),
        form=TokenForm,
        icon="add",
        detail=False,
        prompt="It lets a shipper’s systems use the API, for that shipper’s own data. It is shown once.",
    )
    def make(self, request: Any, data: dict[str, Any]) -> Any:
        token, secret = tokens.issue(data.pop("shipper").code, now=timezone.now(), user=request.user, **data)
        context = {"secret": secret, "onward": url_of(token), **self.page_context(request, token)}
        return self.render(request, self.page_template, f"New token for {token.shipper_id}", context, token)

    @step(
        "Revoke",
        roles=(OPERATOR,),
        icon="block",
        tone="danger",
        when=lambda token: token.revoked_at is None,
        prompt="The token stops working at once, and for good. What it changed stays in the history, under its name.",
    )
    def revoke(self, request: Any, token: Token, data: dict[str, Any]) -> str:
        tokens.revoke(token, now=timezone.now(), user=request.user)
        return f"{token.prefix} is revoked."
