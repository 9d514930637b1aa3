"""The calculator's page."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase

from common.backoffice import Form, Menu, page, render_page
from common.clock import today
from common.errors import Refusal
from common.intake import cells
from common.intake.faults import BadCell
from common.intake.values.dialect import Dialect
from ratchets.admin.replay.charts import explained, slices_chart
from ratchets.rules.calculator import Answer, Question
from ratchets.rules.replay.regimes import REGIMES, TREATMENT_NAMES
from ratchets.services.replay.pricing import price
from register.admin.sections import SITE_VIEWERS
from register.models import ExitZone
from register.models.sites import Sector
from tariffs.rules.rates import CHARGE_NAMES, as_pence


class CellField(forms.CharField):
    """Reads what is typed as a file's cell is read, so `20,000,000` is a number."""

    def __init__(self, cell: cells.Cell, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.cell = cell

    def to_python(self, value: Any) -> Any:
        try:
            return self.cell.read(value or "", Dialect())
        except BadCell as error:
            raise forms.ValidationError(str(error)) from error


class QuestionForm(Form):
    zone = forms.ChoiceField(label="Exit zone", choices=lambda: ExitZone.objects.values_list("code", "code"))
    day = CellField(cells.Day(), label="Gas day", widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))
    product_class = forms.TypedChoiceField(label="Class", choices=[(n, n) for n in range(1, 5)], coerce=int, initial=2)
    sector = forms.ChoiceField(choices=Sector.choices, initial=Sector.INDUSTRIAL)
    aq = CellField(cells.Whole(), label="AQ, kWh")
    soq = CellField(cells.Whole(), label="SOQ, kWh")
    offtake = CellField(cells.Whole(), label="Offtake, kWh", required=False)
    regime = forms.ChoiceField(choices=[("", "As in force"), *((name, name) for name in REGIMES)], required=False)
    days = CellField(cells.Whole(), label="Days to charge", required=False)

    def clean(self) -> None:
        if self.cleaned_data.get("days") is not None and self.cleaned_data.get("offtake", 0) is None:
            self.add_error("offtake", "Days are the length of a ratchet’s charge, so they need an offtake.")


@page("calculator/", "calculator", SITE_VIEWERS, Menu("Ratchets", "Calculator", "calculate", 60))
def calculator(request: HttpRequest) -> HttpResponseBase:
    form = QuestionForm(request.GET or None, initial={"day": today()})
    context: dict[str, Any] = {"form": form}
    if form.is_valid():
        asked = dict(form.cleaned_data)
        regime = asked.pop("regime")
        try:
            context |= _shown(price(Question(**asked), regime))
        except Refusal as refusal:
            form.refuse(refusal)
    return render_page(request, "ratchets/calculator.html", "Calculator", context)


def _shown(answer: Answer) -> dict[str, Any]:
    shown: dict[str, Any] = {
        "answer": answer,
        "rates": [
            (code, CHARGE_NAMES[code], answer.formulas[code], str(as_pence(rate)), answer.annual_pence[code])
            for code, rate in answer.rates.items()
        ],
        "annual": sum(answer.annual_pence.values()),
    }
    if assessed := answer.assessed:
        slices = [piece.as_json() for piece in assessed.slices]
        charges = [
            {"code": charge.code, "amount_pence": charge.amount_pence, "working": charge.explain().as_json()}
            for charge in assessed.event.charges
        ]
        shown |= {
            "treatment": TREATMENT_NAMES[assessed.treatment],
            "period": assessed.period.as_json(),
            "total": assessed.event.amount_pence,
            "charges": explained(charges),
            "chart": slices_chart("The capacity that it pays for", slices) if slices else None,
        }
    return shown
