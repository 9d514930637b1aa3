"""Every change to a ratchet. A load's page leads here for those that it made."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import get_object_or_404, redirect

from common.backoffice import OPERATOR, url_of
from common.backoffice.lists import figure
from common.effect_wording import show_figures
from ratchets.models import Ratchet, RatchetVersion
from register.admin.site_lists import BySiteAdmin


@admin.register(RatchetVersion)
class RatchetVersionAdmin(BySiteAdmin):
    viewers = (OPERATOR,)
    list_display = ("gas_day", "site", "outcome", "was", "now", "reason")
    ordering = ("-pk",)
    sortable_by = ()

    @admin.display(description="Change")
    def outcome(self, version: RatchetVersion) -> str:
        return version.change.outcome.capitalize()

    @admin.display(description="Before")
    def was(self, version: RatchetVersion) -> str:
        return figure(show_figures(version.change.before))

    @admin.display(description="After")
    def now(self, version: RatchetVersion) -> str:
        return figure(show_figures(version.change.after))

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        version = self.find(request, object_id)
        ratchet = get_object_or_404(Ratchet, site=version.site_id, gas_day=version.gas_day)
        return redirect(f"{url_of(ratchet)}#history")
