"""Checks of the books: starting one, its result, and those before it."""

import re
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from billing.models import Invoice
from billing.models.seals import ChainEntry, Verification
from billing.rules.verification.seals import parse_seal
from billing.services.verification import checks
from common.admin.jobs import state_badge
from common.backoffice import AUDITOR, Menu, StepForm, badge, link, mprn_link, step, url_of, view
from common.backoffice.lists import ListAdmin
from common.downloads import sheet_response
from common.export import Sheet
from common.models import Job
from common.text import count_of

SECONDS_BETWEEN_LOOKS = 2
_NAMED = re.compile(r"(\bPAWL-[0-9]+\b|\b[0-9]{10}\b|`pawl [a-z]+`)")


class CheckForm(StepForm):
    seal = forms.CharField(
        label="A seal that you kept",
        required=False,
        max_length=200,
        help_text="From an earlier check, or from seal.txt in a month-end ZIP. Leave it blank if you have none.",
    )


@admin.register(Verification)
class VerificationAdmin(ListAdmin):
    viewers = (AUDITOR,)  # No other role may read both the drafts and the payments.
    menu = Menu("Finance", "Checks of the books", "verified", 50)
    page_template = "billing/verification.html"
    list_display = ("asked_at", "result", "asked_by", "short_seal", "short_kept_seal")
    ordering = ("-pk",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Verification]:
        return super().get_queryset(request).select_related("job__user").defer("findings")

    @admin.display(description="asked for")
    def asked_at(self, check: Verification) -> Any:
        return check.job.created_at

    def result(self, check: Verification) -> SafeString:
        if check.problems is None:
            return state_badge(check.job)
        return badge(count_of(check.problems, "problem"), "bad") if check.problems else badge("No problems", "good")

    @admin.display(description="asked for by")
    def asked_by(self, check: Verification) -> str:
        return str(check.job.user)

    @admin.display(description="seal")
    def short_seal(self, check: Verification) -> str:
        return _short(check.seal)

    @admin.display(description="kept seal")
    def short_kept_seal(self, check: Verification) -> str:
        return _short(check.kept_seal)

    def page_context(self, request: HttpRequest, check: Verification) -> dict[str, Any]:
        done, total = check.job.progress()
        findings = [
            {**finding, "problems": list(map(_linked, finding["problems"]))}
            for finding in sorted(check.findings, key=lambda finding: not finding["count"])
        ]
        return {"check": check, "result": self.result(check), "findings": findings, "done": done, "total": total}

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        response = super().change_view(request, object_id, *args, **kwargs)
        if response.status_code == 200 and response.context_data["check"].job.state in Job.ACTIVE:
            response["Refresh"] = SECONDS_BETWEEN_LOOKS
        return response

    @step(
        "Run the checks",
        roles=(AUDITOR,),
        form=CheckForm,
        detail=False,
        icon="play_arrow",
        prompt="Invoices and payments are checked against their seal, and all that Pawl has worked out against the "
        "facts. Nothing is changed. With a seal that you kept, it also proves that nothing before it was rewritten.",
    )
    def start(self, request: HttpRequest, data: dict[str, Any]) -> HttpResponseBase:
        kept = parse_seal(data["seal"]) if data["seal"] else None
        return redirect(url_of(checks.start(kept, request.user)))  # type: ignore[arg-type]

    @view("The chain as CSV", icon="download", detail=False)
    def chain(self, request: HttpRequest) -> HttpResponseBase:
        columns = ("position", "record", "sha256")
        rows = ChainEntry.objects.order_by("position").values_list(*columns).iterator()
        return sheet_response(Sheet("chain", columns, rows), "csv")


def _linked(problem: str) -> SafeString:
    """With links to the invoices and sites that it names, and commands as code."""
    return format_html_join("", "{}", ((_part(text),) for text in _NAMED.split(problem)))


def _part(text: str) -> str:
    if not _NAMED.fullmatch(text):
        return text
    if text.startswith("`"):
        return format_html("<code>{}</code>", text.strip("`"))
    return mprn_link(text) if text.isdigit() else link(Invoice.objects.filter(number=text).only("pk").first(), text)


def _short(seal: str) -> str:
    return f"{seal[:-52]}…" if seal else "–"
