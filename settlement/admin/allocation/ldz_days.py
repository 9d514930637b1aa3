"""The screens of settlement's inputs: LDZ days, profiles, UIG weights and nominations."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import admin

from common.backoffice import OPERATOR, Menu, StepForm, step
from common.backoffice.facts import FactAdmin
from common.backoffice.lists import choice_filter, codes_of, month_filter
from common.errors import FileRefused, Refusal
from common.services import uploads
from common.services.loading import load_file
from common.text import some_of
from register.admin.site_lists import BySiteAdmin
from register.models import Ldz
from settlement.models.ldz_days import LdzDay
from settlement.models.nominations import Nomination
from settlement.models.profiles import Profile, UigWeight
from settlement.resources.ldz_days import LDZ_DAYS
from settlement.resources.nominations import NOMINATIONS
from settlement.resources.profiles import DEMAND_MODELS, PROFILES, UIG_WEIGHTS

BY_LDZ = choice_filter("ldz", "LDZ", codes_of(Ldz))


def _months() -> list[date]:
    return list(LdzDay.objects.dates("gas_day", "month", "DESC"))


BY_MONTH = month_filter("gas_day", _months)


@admin.register(LdzDay)
class LdzDayAdmin(FactAdmin):
    kind = LDZ_DAYS
    menu = Menu("Settlement", "LDZ days", "thermostat", 70)
    list_display = ("gas_day", "ldz", "throughput", "shrinkage", "cv", "cwv", "sncwv", "forecast_throughput")
    list_filter = (BY_LDZ, BY_MONTH)
    ordering = ("-gas_day", "ldz_id")


class DemandModelForm(StepForm):
    file = forms.FileField(help_text="Columns ldz, euc, gas_day, snd and wsens, for every day of a gas year.")


@admin.register(Profile)
class ProfileAdmin(FactAdmin):
    kind = PROFILES
    menu = Menu("Settlement", "Demand profiles", "show_chart", 72)
    list_display = ("gas_day", "ldz", "euc", "alp", "daf")
    list_filter = (BY_LDZ, BY_MONTH)
    search_fields = ("euc",)
    search_help_text = "EUC"
    ordering = ("ldz_id", "euc", "gas_day")

    @step(
        "Derive from demand models",
        roles=(OPERATOR,),
        form=DemandModelForm,
        detail=False,
        icon="function",
        tone="",
        prompt="ALP is the day's seasonal normal demand over the year's mean. DAF is weather sensitivity over demand.",
    )
    def derive(self, request: Any, data: dict[str, Any]) -> str:
        path = uploads.keep(data["file"].chunks())
        try:
            intake = load_file(DEMAND_MODELS, path, source=data["file"].name, user=request.user)
        except FileRefused as refused:
            raise Refusal(f"{refused} {some_of(refused.faults)}", field="file") from refused
        finally:
            path.unlink(missing_ok=True)
        return " ".join([f"Profiles derived: {intake.counts()}.", *intake.warnings])


@admin.register(UigWeight)
class UigWeightAdmin(FactAdmin):
    kind = UIG_WEIGHTS
    menu = Menu("Prices and rules", "UIG weights", "balance", 60)
    list_display = ("effective_from", "product_class", "euc_band", "weight")
    list_before_template = "settlement/weights_note.html"
    ordering = ("-effective_from", "product_class_id", "euc_band")


@admin.register(Nomination)
class NominationAdmin(BySiteAdmin, FactAdmin):
    kind = NOMINATIONS
    menu = Menu("Settlement", "Nominations", "event_upcoming", 66)
    list_display = ("gas_day", "site", "kwh")
    list_filter = (BY_MONTH,)
    ordering = ("-site_id", "-gas_day")  # The table's one index, read backwards.
