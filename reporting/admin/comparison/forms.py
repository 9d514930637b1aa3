"""What the comparison's pages are asked. All of it is in the address, so a view can be bookmarked or sent on."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, QueryDict
from django.urls import reverse

from common.backoffice import Form
from common.calendar import parse_month
from common.errors import Refusal
from common.intake.faults import shown
from ratchets.models.rule_sets import PARAMETERS
from ratchets.rules.replay.regimes import REGIMES
from reporting.rules.comparison.scenarios import IN_FORCE
from reporting.rules.comparison.totals import DIMENSIONS
from reporting.services.comparison.comparison import Question, ask
from reporting.services.comparison.scenarios import read_scenario

NARROWED_BY = [name for name in DIMENSIONS if name != "site"]


class MonthField(forms.CharField):
    widget = forms.TextInput({"type": "month", "placeholder": "YYYY-MM"})

    def clean(self, value: Any) -> date | None:
        try:
            return parse_month(text) if (text := super().clean(value)) else None
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from refusal


class SpanForm(Form):
    first = MonthField(label="From", required=False)
    last = MonthField(label="To", required=False)
    months = forms.ChoiceField(
        label="Months of", required=False, choices=[("", "Gas days"), ("billing", "Invoices (billing months)")]
    )

    def question(self, specs: list[str], as_of: date) -> Question:
        data = self.cleaned_data
        question = ask(as_of, data["first"], data["last"], specs, bool(data["months"]))
        self.data = span_query(question)  # So that the months that were chosen for the reader are shown.
        return question


def _choice(label: str, *choices: tuple[str, str]) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, required=False, choices=[("", "Unchanged"), *choices])


def _typed(label: str, example: str) -> forms.CharField:
    return forms.CharField(label=label, required=False, widget=forms.TextInput({"placeholder": example, "size": 9}))


class RuleSetForm(Form):
    """Its fields are text, since `read_scenario` judges them as it does the command's."""

    regime = forms.ChoiceField(choices=[(IN_FORCE, "In force"), *((name, name) for name in REGIMES)])
    incentive = _typed("Incentive", "e.g. 25%")
    reductions = _choice("Reductions", ("stop", "Option 1 (stop)"), ("slice", "Option 2 (slice)"))
    shipper_change = _choice("Change of shipper", ("curtail", "Curtails"), ("ignore", "Is ignored"))
    soft_landing_months = _typed("Soft landing, months", "e.g. 6")
    pmc_rules = _choice("0684 rules", ("yes", "On"), ("no", "Off"))
    premium_uplift = _typed("Premium uplift", "e.g. 20%")
    breach_multiplier = _typed("Breach multiplier", "e.g. 2")

    def clean(self) -> None:
        for name in PARAMETERS:
            if text := self.cleaned_data.get(name):
                try:
                    if "," in text:
                        raise Refusal("Write decimals with a point, and no comma.")
                    read_scenario(f"{name}={text}")
                except Refusal as refusal:
                    self.add_error(name, str(refusal))

    def spec(self) -> str:
        data = self.cleaned_data
        return ",".join([data["regime"], *(f"{name}={data[name]}" for name in PARAMETERS if data[name])])


def span_query(question: Question) -> dict[str, str]:
    span = question.span
    return {"first": f"{span.first:%Y-%m}", "last": f"{span.last:%Y-%m}", "months": "billing" * span.billing}


def narrowing(request: HttpRequest) -> dict[str, str]:
    return {name: shown(request.GET[name]) for name in NARROWED_BY if request.GET.get(name)}


class Links:
    """Addresses that differ from the present one in a few parts. A blank takes a part away."""

    def __init__(self, request: HttpRequest, question: Question) -> None:
        self.parts: dict[str, Any] = {
            **span_query(question),
            "rules": [scenario.spec for scenario in question.scenarios],
            **narrowing(request),
            **{name: request.GET.get(name) for name in ("by", "focus")},
        }

    def to(self, mprn: str = "", /, **changes: Any) -> str:
        query = QueryDict(mutable=True)
        for name, value in (self.parts | changes).items():
            if value:
                query.setlist(name, value if isinstance(value, list) else [value])
        path = reverse("admin:comparison_site", args=[mprn]) if mprn else reverse("admin:comparison")
        return f"{path}?{query.urlencode(safe=',')}"

    def hidden(self, *but: str) -> list[tuple[str, str]]:
        """For a form that changes only these parts."""
        kept = ((name, value) for name, value in self.parts.items() if value and name not in but)
        return [(name, one) for name, value in kept for one in (value if isinstance(value, list) else [value])]
