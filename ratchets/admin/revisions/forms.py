"""The forms of a revision's steps. The services judge what is entered."""

import hashlib
from decimal import Decimal
from typing import Any

from django import forms

from common.backoffice import StepForm
from common.clock import today
from common.errors import Refusal
from ratchets.rules.replay.facts import APPROVED, REJECTED, SITE_WORKS
from ratchets.rules.revisions.preview import Preview
from ratchets.services.revisions import revisions


class Grouped(forms.TextInput):
    """For numbers that people write with separators."""

    def value_from_datadict(self, data: Any, files: Any, name: str) -> str:
        return _ungrouped(data.get(name, "").strip().removeprefix("£"))


def _ungrouped(text: str) -> str:
    # Only true thousands: `42,50` must be refused, never read as 4,250.
    whole, point, fraction = text.partition(".")
    first, *groups = whole.split(",")
    return "".join([first, *groups, point, fraction]) if first and all(len(group) == 3 for group in groups) else text


class RequestForm(StepForm):
    """It is valid only once the user has confirmed the very cost that it now comes to."""

    mprn = forms.CharField(label="MPRN", max_length=10)
    soq = forms.IntegerField(label="New SOQ, in kWh a day", widget=Grouped)
    shq = forms.IntegerField(
        label="New SHQ, in kWh an hour",
        widget=Grouped,
        required=False,
        help_text="Leave it blank to keep the SHQ. The SOQ must be 4 to 24 times it.",
    )
    effective_from = forms.DateField(
        required=False, help_text="Tomorrow, if blank. A request above the cap takes effect only once it is granted."
    )
    note = forms.CharField(widget=forms.Textarea, required=False, help_text="Such as who asked. The shipper sees it.")

    preview: Preview | None = None

    def clean(self) -> None:
        if not self.errors:
            asked = {name: self.cleaned_data[name] for name in ("mprn", "soq", "shq", "effective_from")}
            try:
                self.preview = revisions.preview(**asked, as_of=today())
            except Refusal as refusal:
                self.refuse(refusal)

    @property
    def seal(self) -> str:
        """It holds the next reference too, so a form that is sent twice makes one request."""
        return hashlib.sha256(repr(self.preview).encode()).hexdigest()[:20]

    def is_valid(self) -> bool:
        return super().is_valid() and self.data.get("confirm") == self.seal


class DatedForm(StepForm):
    on = forms.DateField(label="Day", required=False, help_text="Change it only if the step was taken earlier.")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["on"].initial = today()
        self.order_fields([name for name in self.fields if name != "on"])


class NoteForm(DatedForm):
    note = forms.CharField(widget=forms.Textarea, required=False, help_text="The shipper sees it.")


class AssessForm(NoteForm):
    outcome = forms.ChoiceField(
        widget=forms.RadioSelect,
        choices=[
            (APPROVED, "Approved: the new SOQ takes effect on the next day"),
            (SITE_WORKS, "Site works are needed: a quotation will follow"),
            (REJECTED, "Rejected: say why in the note"),
        ],
    )
    field_order = ["outcome"]


class TermsForm(StepForm):
    scope = forms.CharField(widget=forms.Textarea, help_text="What will be done.")
    price_pence = forms.DecimalField(
        label="Price, in pounds before VAT", max_digits=14, decimal_places=2, widget=Grouped
    )
    lead_time_days = forms.IntegerField(label="Lead time, in days", help_text="Calendar days from acceptance.")

    def clean_price_pence(self) -> int:
        pounds: Decimal = self.cleaned_data["price_pence"]
        return int(pounds * 100)


class QuoteForm(DatedForm, TermsForm):
    pass
