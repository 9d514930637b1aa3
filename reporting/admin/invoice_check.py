"""The invoice check. The file waits with the other uploads, so that its result can be paged and downloaded."""

from typing import Any

from django import forms
from django.core import signing
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.http import urlencode

from common.backoffice import Form, Menu, may_act, page, render_page
from common.clock import today
from common.downloads import sheet_response
from common.errors import FileRefused, Refusal
from common.intake.faults import shown
from common.services import uploads
from register.models import Shipper
from register.services.sites.registrations import registered
from reporting.admin.comparison.parts import change
from reporting.admin.reports.rendering import FORMATS
from reporting.rules.invoice_check import STATUS_NAMES, Status
from reporting.services.invoice_check import invoice_check, tables
from reporting.services.reports.reports import STAFF

FINDINGS_ON_A_PAGE = 50
FAULTS_LISTED = 100
GONE = "That file is no longer kept. Upload it again."
TONES = {Status.DIFFERS: "bad", Status.UNEXPECTED: "bad", Status.MISSING: "info", Status.UNCHECKED: "warn"}


class CheckForm(Form):
    file = forms.FileField()
    shipper = forms.ChoiceField(label="Billed to", required=False)
    listed_only = forms.BooleanField(label="Seek missing lines only at the file’s sites", required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        shippers = [(code, f"{code} {name}") for code, name in Shipper.objects.values_list("code", "name")]
        self.fields["shipper"].choices = [("", "Tell from the file"), *shippers]  # type: ignore[attr-defined]


@page("invoice-check/", "invoice_check", STAFF, Menu("Reports", "Invoice check", "fact_check", 32))
def check(request: HttpRequest) -> HttpResponseBase:
    form = CheckForm(request.POST, request.FILES) if request.method == "POST" else CheckForm()
    salt = f"invoice check by {request.user.pk}"
    context: dict[str, Any] = {"form": form, "may_check": may_act(request.user, STAFF)}
    if form.is_valid():
        file = form.cleaned_data.pop("file")
        asked = {**form.cleaned_data, "kept": uploads.keep(file.chunks()).name, "name": shown(file.name)}
        return redirect(f"{request.path}?{urlencode({'check': signing.dumps(asked, salt=salt)})}")
    if request.method != "POST" and "check" in request.GET:
        try:
            asked = _asked(request.GET["check"], salt)
            form.initial, context["source"] = asked, asked["name"]
            found = _checked(asked)
            if "format" in request.GET:
                return sheet_response(tables.findings_sheet(found), request.GET["format"])
            context |= _results(request, found)
        except FileRefused as refusal:
            context |= {"refusal": f"{refusal} Mend the file, and upload it again.", "warnings": refusal.warnings}
            context |= {"faults": refusal.faults[:FAULTS_LISTED], "more": len(refusal.faults[FAULTS_LISTED:])}
        except Refusal as refusal:
            context["refusal"] = str(refusal)
    return render_page(request, "reporting/invoice_check.html", "Invoice check", context)


def _asked(token: str, salt: str) -> dict[str, Any]:
    try:
        return signing.loads(token, salt=salt, max_age=uploads.KEPT_SECONDS)
    except signing.BadSignature:
        raise Refusal(GONE) from None


def _checked(asked: dict[str, Any]) -> invoice_check.Check:
    if (path := uploads.kept(asked["kept"])) is None:
        raise Refusal(GONE)
    return invoice_check.check_invoice(
        path, today(), asked["shipper"], listed_only=asked["listed_only"], most=invoice_check.MOST_WHILE_WAITING
    )


def _results(request: HttpRequest, found: invoice_check.Check) -> dict[str, Any]:
    findings = Paginator(found.findings, FINDINGS_ON_A_PAGE).get_page(request.GET.get("page"))
    here = f"?{urlencode({'check': request.GET['check']})}"
    known = registered(one.key.mprn for one in findings)
    return {
        "found": found,
        "here": here,
        "warnings": found.warnings,
        "scope": tables.scope(found),
        "counts": tables.counts(found),
        "downloads": [(one, f"{here}&format={one}") for one in FORMATS],
        "findings": findings,
        "rows": [
            (one, STATUS_NAMES[one.status], TONES[one.status], change(one.difference_pence or 0), one.key.mprn in known)
            for one in findings
        ],
    }
