"""They only gather what was typed. The services judge it."""

from typing import Any

from django import forms
from django.contrib.auth.models import User

from billing.models import Line
from billing.models.queries import Query
from billing.rules.queries import evidence
from billing.services.queries import concessions, limits, queries
from billing.services.queries.correctable_facts import GROUNDS
from billing.services.queries.messages import check_remedy
from common.backoffice import StepForm
from common.backoffice.fact_forms import RowForm
from common.clock import today
from common.errors import Refusal
from common.money import pounds
from common.roles import users_with
from common.text import show_pounds
from ratchets.models import Ratchet

SHIPPER_SEES = "The shipper sees this."


def whole_number(text: str | None) -> int:
    """An id from a URL. Anything else gives one that finds nothing."""
    return int(text) if text and text.isascii() and text.isdigit() and len(text) < 18 else 0


class PenceField(forms.DecimalField):
    """Pounds on the screen, as people write them, and pence in the code."""

    widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off"})

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(label="Amount, in pounds before VAT", max_digits=13, decimal_places=2, **kwargs)

    def to_python(self, value: Any) -> Any:
        text = str(value or "").strip().removeprefix("£")
        whole, point, places = text.partition(".")
        # "12,50" may be twelve pounds fifty, so a comma is dropped only where it marks thousands.
        grouped = all(len(group) == 3 for group in whole.split(",")[1:])
        return super().to_python(whole.replace(",", "") + point + places if grouped else text)

    def clean(self, value: Any) -> int:
        return int(super().clean(value) * 100)


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.Field):
    def __init__(self) -> None:
        accept = ",".join(f".{ending}" for ending in evidence.TYPES)
        super().__init__(
            required=False, label="Attachments", help_text=evidence.LIMITS, widget=FilesInput({"accept": accept})
        )


def _words(label: str, help_text: str = SHIPPER_SEES, required: bool = True) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=required, widget=forms.Textarea)


class RaiseForm(StepForm):
    reason = _words("Reason", "In the shipper’s words.")
    amount = PenceField()
    evidence = _words("Evidence", "", required=False)
    files: Any = FilesField()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.subject = subject_of(self.request.GET)
        if obstacle := queries.why_not_queried(self.subject, today()):
            raise Refusal(obstacle, code="not_queryable")
        shipper = self.subject.invoice.shipper_id if isinstance(self.subject, Line) else self.subject.shipper_id
        if not self.is_bound:
            limits.check_only_query(self.subject, shipper)
        self.initial["amount"] = pounds(limits.most_pence(self.subject))


def subject_of(asked: Any) -> Line | Ratchet:
    line = Line.objects.filter(pk=whole_number(asked.get("line"))).first()
    if found := line or Ratchet.objects.filter(pk=whole_number(asked.get("ratchet"))).first():
        return found
    raise Refusal("A query is raised from the page of an invoice line, or of a ratchet.", code="not_found")


class MoveForm(StepForm):
    text = _words("Message", f"Optional. {SHIPPER_SEES}", required=False)


class ReasonedMoveForm(StepForm):
    text = _words("Message")
    files: Any = FilesField()


class DetermineForm(ReasonedMoveForm):
    outcome = forms.ChoiceField(choices=Query._meta.get_field("outcome").get_choices())
    field_order = ["outcome"]


class ReplyForm(StepForm):
    version = None  # type: ignore[assignment]  # What is said stays true, whatever else has happened.
    text = _words("Message", required=False)
    files: Any = FilesField()


class NoteForm(ReplyForm):
    text = _words("Note", "The shipper never sees this, nor its attachments.", required=False)


class AssignForm(StepForm):
    owner = forms.ModelChoiceField(User.objects.none(), required=False, empty_label="Nobody")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["owner"]
        field.queryset = users_with(queries.OWNERS)
        self.initial["owner"] = self.request.user.pk


class WaiverForm(StepForm):
    reason = _words("Reason", "The shipper sees this once it is approved.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.ratchet = concessions.disputed_ratchet(self.obj)
        self.worth_pence = concessions.waiver_worth(self.obj, self.ratchet, today())


class CreditForm(StepForm):
    line = forms.ModelChoiceField(Line.objects.none(), empty_label=None)
    amount = PenceField()
    reason = _words("Reason", "The shipper sees this once it is approved.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["line"]
        field.queryset = concessions.disputed_lines(self.obj).filter(amount_pence__gt=0)
        field.label_from_instance = lambda line: (
            f"{line.code} on {line.invoice}: up to {show_pounds(concessions.credit_limit_of(line).creditable_pence)}"
        )


class ApproveForm(StepForm):
    text = _words("Note", "Optional. The shipper never sees this.", required=False)


class DeclineForm(StepForm):
    text = _words("Reason", "The shipper never sees this.")


class CorrectionForm(RowForm):
    """One of a query's grounds, chosen in the URL: `kind`, and `fact` to correct it, with `void` to void it."""

    fact_version = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, request: Any, obj: Query, **kwargs: Any) -> None:
        check_remedy(obj)
        self.ground = GROUNDS.get(request.GET.get("kind", ""))
        if self.ground is None or obj.site_id is None:
            raise Refusal("Choose the fact to correct, under “Try a correction”.", code="not_found")
        self.rows, fact = self.ground.rows, None
        if "fact" in request.GET:
            fact = self.ground.facts(obj).filter(pk=whole_number(request.GET["fact"])).first()
            if fact is None:
                raise Refusal("That fact has been voided, or does not bear on this query.", code="not_found")
        self.voids = bool(fact) and "void" in request.GET
        super().__init__(*args, admin=self, request=request, obj=fact, **kwargs)
        self.initial.update(mprn=obj.site_id, fact_version=self.rows.version(fact) if fact else "")
        self.fields["reason"].required, self.fields["reason"].help_text = (
            True,
            f"{SHIPPER_SEES} It is kept in the history.",
        )

    def editable_columns(self, request: Any, fact: Any) -> set[str]:
        layout = self.rows.kind.layout
        names = {column.name for column in layout.columns} - {"mprn"}
        return set() if self.voids else names - set(layout.key) if fact else names
