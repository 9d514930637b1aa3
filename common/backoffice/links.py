"""Links and labels. A link is drawn only for a user who could open it."""

from collections.abc import Collection
from datetime import date
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.contrib.admin.utils import quote
from django.db import models
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString
from simple_history.models import HistoricalRecords


def url_of(obj: models.Model, view: str = "change") -> str:
    return reverse(f"admin:{obj._meta.app_label}_{obj._meta.model_name}_{view}", args=[quote(obj.pk)])


def url_if_open(obj: models.Model) -> str:
    """The object's page, or nothing if this user could not open it."""
    # A list's columns are not given the request, so it is taken from where the history's middleware keeps it.
    request, model = getattr(HistoricalRecords.context, "request", None), type(obj)
    if not admin.site.is_registered(model):
        return ""
    is_open = request is None or admin.site.get_model_admin(model).has_view_permission(request, obj)
    return url_of(obj) if is_open else ""


def link(obj: models.Model | None, text: Any = None) -> SafeString:
    text = (obj or "") if text is None else text
    url = url_if_open(obj) if obj else ""
    return format_html('<a class="p-link" href="{}">{}</a>', url, text) if url else format_html("{}", text)


def mprn_link(mprn: str | None) -> SafeString:
    return link(apps.get_model("register", "SupplyPoint")(pk=mprn) if mprn else None)


def ratchet_urls(keys: Collection[tuple[str, date]]) -> dict[tuple[str, date], str]:
    """By MPRN and gas day, for those that are stored. One that a dry run would make is not."""
    found = apps.get_model("ratchets", "Ratchet").objects.only("site", "gas_day")
    found = found.filter(site__in={mprn for mprn, _ in keys}, gas_day__in={day for _, day in keys})
    return {(ratchet.site_id, ratchet.gas_day): url_if_open(ratchet) for ratchet in found}


def badge(text: Any, tone: str = "") -> SafeString:
    """`tone` is good, warn, bad, info, or none."""
    return format_html('<span class="p-badge {}">{}</span>', tone, text)
