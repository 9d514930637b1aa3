"""The capacity adviser: the ranking of a portfolio, one site's advice, and its place on the site's page."""

from typing import Any, cast
from urllib.parse import urlencode

from django import forms
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse

from common.backoffice import OPERATOR, Form, Menu, may_act, page, url_of
from common.backoffice.buttons import Button, as_actions
from common.clock import today
from common.errors import Refusal
from common.models import Job
from ratchets.admin.revisions.forms import Grouped
from register.admin.sections import SITE_VIEWERS, site_section
from register.models import Network, Shipper, SupplyPoint
from reporting.admin.reports.rendering import report_response, table_context
from reporting.rules.adviser import caveats
from reporting.rules.adviser.advice import Advice, Question
from reporting.services.adviser import display, ranking
from reporting.services.adviser.dm_sites import daily_metered
from reporting.services.adviser.sites import advice_for
from reporting.services.reports import stored
from reporting.services.reports.reports import STAFF
from reporting.services.reports.results import Result

TITLE = "Capacity adviser"


class SiteForm(Form):
    mprn = forms.RegexField(
        "^[0-9]{6,10}$", label="MPRN", strip=True, error_messages={"invalid": "An MPRN has 6 to 10 digits."}
    )
    effective_from = forms.DateField(label="Booked from", required=False)
    shq = forms.IntegerField(label="New SHQ, kWh", required=False, widget=Grouped)


class PortfolioForm(Form):
    """Chooses a shipper, a network, both or neither."""

    shipper = forms.ModelChoiceField(Shipper.objects.all(), required=False, empty_label="All")
    network = forms.ModelChoiceField(Network.objects.all(), required=False, empty_label="All")

    def codes(self) -> list[str | None]:
        return [one.pk if (one := self.cleaned_data[name]) else None for name in ("shipper", "network")]


class RankingForm(PortfolioForm):
    effective_from = forms.DateField(label="Booked from", required=False)


@page("adviser/", "adviser", STAFF, Menu("Reports", TITLE, "savings", 40))
def adviser(request: HttpRequest) -> HttpResponseBase:
    may_rank = may_act(request.user, STAFF)
    form = RankingForm(request.POST if may_rank and "start" in request.POST else None, auto_id="ranking_%s")
    if form.is_valid():
        try:
            shipper, network = form.codes()
            params = ranking.asked(Question(today(), form.cleaned_data["effective_from"]), shipper, network)
            return redirect(url_of(ranking.RANKING.start(ranking.title_of(params), params, cast(User, request.user))))
        except Refusal as refusal:
            form.refuse(refusal)
    done = stored.readable(request.user).filter(name=ranking.RANKING.name, job__state=Job.State.DONE)
    latest = done.order_by("pk").last()
    context = {"site_form": SiteForm(), "ranking_form": form if may_rank else None, "latest": latest}
    return report_response(
        request,
        TITLE,
        None,
        lambda: stored.result_of(latest) if latest else None,
        template="reporting/adviser/home.html",
        context=context,
    )


@page("adviser/site/", "site_advice", STAFF)
def site_advice(request: HttpRequest) -> HttpResponseBase:
    form, found = SiteForm(request.GET or None), list[Advice]()

    def make() -> Result:
        asked = form.cleaned_data
        found.append(advice_for(asked["mprn"], Question(today(), asked["effective_from"], asked["shq"])))
        return display.report(asked["mprn"], found[0])

    response: Any = report_response(request, "Capacity advice", form, make, template="reporting/adviser/site.html")
    context = getattr(response, "context_data", {})
    if "result" in context:
        mprn = form.cleaned_data["mprn"]
        context |= {"summary": caveats.summary(found[0]), "mprn": mprn}
        context["requests"] = as_actions(_requests(mprn, found[0]) if may_act(request.user, (OPERATOR,)) else ())
    return response


def _requests(mprn: str, advice: Advice) -> list[Button]:
    """Each opens a capacity revision, filled in. Its own preview comes before anything is asked for."""
    buttons, url = {}, reverse("admin:ratchets_capacityrevision_request_revision")
    for option in display.choices(advice).values():
        if option.is_booked:
            asked = {"mprn": mprn, "soq": option.soq, "effective_from": advice.outlook.start}
            shq = advice.shq_for(option)
            asked |= {"shq": shq} if shq != advice.outlook.capacity.shq else {}
            buttons[option.soq] = Button(f"Request {option.soq:,} kWh", f"{url}?{urlencode(asked)}", "tune")
    return list(buttons.values())


@site_section(SITE_VIEWERS, order=35)
def advice_section(request: HttpRequest, site: SupplyPoint) -> tuple[str, dict[str, Any]] | None:
    """The search takes a moment, so the page does not wait for it."""
    books = daily_metered(today()).filter(site=site).exists()
    return ("reporting/adviser/on_site.html", {"mprn": site.pk}) if books else None


@page("adviser/brief/", "brief_advice", SITE_VIEWERS)
def brief_advice(request: HttpRequest) -> HttpResponseBase:
    form, context = SiteForm(request.GET), dict[str, Any]()
    if form.is_valid():
        try:
            advice = advice_for(form.cleaned_data["mprn"], Question(today()))
            charts = table_context(request, display.curve(advice), downloads=False).charts
            context = {"summary": caveats.summary(advice), "notes": caveats.notes(advice), "charts": charts}
        except Refusal as refusal:
            context = {"summary": str(refusal)}
    return HttpResponse(render_to_string("reporting/adviser/brief.html", context))
