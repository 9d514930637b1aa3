"""The regime comparison: its page, and each site's."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from billing.rules.runs.entries import CHARGE_NAMES
from common.admin.jobs import state_badge
from common.backoffice import Menu, may_act, page, render_page
from common.clock import today
from common.downloads import sheet_response
from common.errors import Refusal
from common.intake.faults import shown
from common.models import Job
from ratchets.rules.replay.regimes import TREATMENT_NAMES
from register.rules.registration import registration_on
from reporting.admin.comparison import parts
from reporting.admin.comparison.forms import Links, RuleSetForm, SpanForm, narrowing
from reporting.admin.reports.stored import SECONDS_BETWEEN_LOOKS
from reporting.rules.comparison.comparison import Cell
from reporting.rules.comparison.scenarios import PRESETS
from reporting.rules.comparison.totals import DIMENSIONS, narrowed, total
from reporting.services.comparison import background, tables
from reporting.services.comparison.comparison import (
    Comparison,
    Question,
    SiteComparison,
    candidates,
    compare_site,
    compare_sites,
)
from reporting.services.comparison.scenarios import read_scenarios
from reporting.services.reports.reports import STAFF

TITLE = "Regime comparison"
TEMPLATE = "reporting/comparison/page.html"


@page("comparison/", "comparison", STAFF, Menu("Reports", TITLE, "balance", 30))
def comparison(request: HttpRequest) -> HttpResponseBase:
    form, adding = SpanForm(request.GET), RuleSetForm(request.GET if "regime" in request.GET else None)
    context: dict[str, Any] = {"form": form, "adding": adding}
    context["kept"] = [("rules", spec) for spec in request.GET.getlist("rules")]
    try:
        if form.is_valid():
            question = form.question(request.GET.getlist("rules"), today())
            links = Links(request, question)
            context |= _controls(question, links)
            if adding.is_valid():
                scenarios = read_scenarios([*links.parts["rules"], adding.spec()])
                return redirect(links.to(rules=[one.spec for one in scenarios], focus=str(len(scenarios) - 1)))
            if request.method == "POST" and "start" in request.POST:
                background.start(question, request.user)  # type: ignore[arg-type]
                return redirect(links.to())
            if found := _found(request, question, context):
                tables.check_narrowing(only := narrowing(request))
                cells = narrowed(found.cells, only)
                if "format" in request.GET:
                    return _file(request, question, cells)
                context |= _results(request, found, cells, links)
    except Refusal as refusal:
        form.refuse(refusal)
    response = render_page(request, TEMPLATE, TITLE, context)
    if context.get("is_active"):
        response["Refresh"] = SECONDS_BETWEEN_LOOKS
    return response


@page("comparison/sites/<str:mprn>/", "comparison_site", STAFF)
def site(request: HttpRequest, mprn: str) -> HttpResponseBase:
    form, mprn = SpanForm(request.GET), shown(mprn)
    context: dict[str, Any] = {"form": form}
    try:
        if form.is_valid():
            question = form.question(request.GET.getlist("rules"), today())
            found = compare_site(question, mprn)
            if "format" in request.GET:
                return _file(request, question, found.cells)
            context |= _site(found, mprn, Links(request, question))
    except Refusal as refusal:
        form.refuse(refusal)
    return render_page(request, "reporting/comparison/site.html", f"{TITLE}: {mprn[:10]}", context)


def _found(request: HttpRequest, question: Question, context: dict[str, Any]) -> Comparison | None:
    """A large comparison is read from its job. Until there is one that is done, the page says how things stand."""
    mprns = candidates(question.span)
    if not background.is_large(question, mprns):
        return compare_sites(question, mprns)
    context |= {"large": len(mprns), "may_start": may_act(request.user, STAFF)}
    if report := background.latest(question):
        job = report.job
        context |= {"job": job, "state": state_badge(job), "is_active": job.state in Job.ACTIVE}
        context["done"], context["shards"] = job.progress()
        if job.state == Job.State.DONE:
            return background.read_back(report)
    return None


def _file(request: HttpRequest, question: Question, cells: Sequence[Cell]) -> HttpResponseBase:
    by = list(dict.fromkeys(name for name in request.GET.get("table", "").split(",") if name))
    if any(name not in DIMENSIONS for name in by):
        raise Refusal(f"A table is by any of: {', '.join(DIMENSIONS)}.", code="unknown")
    return sheet_response(tables.totals_table(question, cells, by), request.GET["format"])


def _controls(question: Question, links: Links) -> dict[str, Any]:
    specs = links.parts["rules"]

    def with_rules(rules: Sequence[str]) -> str:
        return links.to(rules=list(rules), focus="")

    return {
        "question": question,
        "kept": links.hidden("first", "last", "months"),
        "kept_to_add": links.hidden(),
        "presets": [(one.title, with_rules(one.specs), list(one.specs) == specs) for one in PRESETS.values()],
        "chips": [
            (one.label, with_rules([one.spec, *others]), with_rules(others) if others else "")
            for one in question.scenarios
            for others in [[spec for spec in specs if spec != one.spec]]
        ],
    }


def _results(request: HttpRequest, found: Comparison, cells: Sequence[Cell], links: Links) -> dict[str, Any]:
    question, only = found.question, narrowing(request)
    labels = [scenario.label for scenario in question.scenarios]
    by = asked if (asked := request.GET.get("by")) in DIMENSIONS else "shipper"
    figures, others = total(cells, len(labels)).figures, range(1, len(labels))
    chosen = [index for index in others if str(index) == request.GET.get("focus")]
    focus = max(chosen or others, key=lambda index: abs(figures[index].difference), default=0)
    breakdown = parts.breakdown(question, cells, by, links, request.GET.get("page", ""))
    number = breakdown["page"].number
    return {
        "answered": True,
        "has_cells": bool(cells),
        "labels": labels,
        "warnings": tables.warnings(found, cells),
        "left_out": tables.left_out(cells),
        "ledger": "" if only else tables.beside_the_ledger(found),
        "narrowed": [
            (f"{DIMENSIONS[name].title}: {value}", links.to(**{name: "", "by": name})) for name, value in only.items()
        ],
        "totals": parts.totals(question, cells),
        "totals_downloads": parts.downloads(links),
        "tabs": [(one.title, links.to(by=name), name == by) for name, one in DIMENSIONS.items()],
        "breakdown": breakdown,
        "breakdown_downloads": parts.downloads(links, table=by),
        "earlier_url": links.to(page=str(number - 1)),
        "later_url": links.to(page=str(number + 1)),
        "focuses": [(labels[index], links.to(focus=str(index)), index == focus) for index in others],
        "movers": parts.movers(cells, len(labels), focus, links) if focus else [],
        "sites_url": links.to(by="site"),
    }


def _site(found: SiteComparison, mprn: str, links: Links) -> dict[str, Any]:
    question, days = found.question, found.question.span.events
    labels = [scenario.label for scenario in question.scenarios]
    workings = [
        {
            "labels": [label for label, same in zip(labels, found.outcomes, strict=True) if same is outcome],
            "ratchets": [
                (one.ratchet, TREATMENT_NAMES[one.treatment])
                for one in outcome.replay.ratchets
                if one.ratchet.day in days
            ],
            "charges": [
                (one, tables.code_name(one.code), one.working()) for one in (*outcome.charges, *outcome.capacity)
            ],
            "unpriced": list(dict.fromkeys(outcome.unpriced.values())),
        }
        for outcome in dict.fromkeys(found.outcomes)
    ]
    amounts: dict[str, list[int]] = {}
    for cell in found.cells:
        if not cell.unpriced:
            before = amounts.get(cell.code, [0] * len(labels))
            amounts[cell.code] = [sum(pair) for pair in zip(before, cell.pence, strict=True)]
    return {
        "question": question,
        "mprn": mprn,
        "registration": registration_on(found.site.standings, days.last) or found.site.standings[0],
        "back_url": links.to(),
        "has_cells": bool(found.cells),
        "labels": labels,
        "warnings": tables.warnings(found, found.cells),
        "left_out": tables.left_out(found.cells),
        "ledger": tables.beside_the_ledger(found),
        "totals": parts.totals(question, found.cells),
        "totals_downloads": parts.downloads(links, mprn, table="month,billing-month,shipper,code"),
        "codes": [(code, name, amounts[code]) for code, name in CHARGE_NAMES.items() if code in amounts],
        "workings": workings,
    }
