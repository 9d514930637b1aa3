from typing import Any

from django import forms

from common.backoffice import StepForm
from common.backoffice.fact_forms import ReasonForm
from register.admin.site_forms import mprn_field
from settlement.models.meters import SERIAL_LENGTH
from settlement.models.reads import ReadType
from settlement.resources.reads import MOST_INDEX, MOST_TURNS


class IndexForm(StepForm):
    index = forms.IntegerField(min_value=0, max_value=MOST_INDEX)
    round_the_clock = forms.IntegerField(
        min_value=0, max_value=MOST_TURNS, initial=0, help_text="Times through zero since the read before."
    )
    override = forms.BooleanField(
        required=False, label="Override", help_text="The energy is unusual, and has been checked."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.obj:
            held = {name: getattr(self.obj, name) for name in self.fields if hasattr(self.obj, name)}
            self.initial = {**held, **self.initial}


class ReplaceForm(ReasonForm, IndexForm):
    pass


class ReadForm(IndexForm):
    mprn = mprn_field()
    read_date = forms.DateField(help_text="A read is taken as this gas day starts.")
    serial = forms.CharField(max_length=SERIAL_LENGTH, required=False, help_text="By default, the meter of that day.")
    type = forms.ChoiceField(choices=ReadType.choices)
    field_order = ["mprn", "read_date", "index", "override", "round_the_clock"]


class DismissForm(StepForm):
    note = forms.CharField(max_length=500, label="Why no read will be sent")
