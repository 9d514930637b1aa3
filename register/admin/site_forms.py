from typing import Any

from django import forms

from common.backoffice import StepForm
from register.models import Shipper


def mprn_field() -> forms.RegexField:
    return forms.RegexField(
        "^[0-9]{6,10}$", strip=True, label="MPRN", error_messages={"invalid": "An MPRN has 6 to 10 digits."}
    )


class SiteAndShipperForm(StepForm):
    """For a shipper that does not hold the site."""

    mprn = mprn_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        shippers = [("", "Choose"), *((shipper.pk, str(shipper)) for shipper in Shipper.objects.all())]
        self.fields["shipper"] = forms.ChoiceField(choices=shippers, label="For shipper")
        self.order_fields(["mprn", "shipper"])
