"""Every signal that billing listens to. Most log a change that the next amendment must look at."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver
from simple_history.signals import post_create_historical_record

from billing.models import Payment
from billing.services.runs import commodity, effects
from billing.services.runs.revisits import log, log_energy
from billing.services.verification import chain
from common.services.effects import Measurement
from common.signals import change_made, history_written
from register.models import Ldz, Network
from register.signals import charges_changed, prices_changed
from settlement.signals import days_closed, demand_corrected, energy_changed, quantities_changed, system_prices_loaded


@receiver(charges_changed)
def revisit_sites(since: Mapping[str, date], **_: Any) -> None:
    log("site", since)
    effects.note(effects.CHARGES, "site", since)


@receiver(prices_changed)
def revisit_networks(since: Mapping[str, date], **_: Any) -> None:
    log("network", since)
    effects.note(effects.CHARGES, "network", since)


@receiver([energy_changed, quantities_changed])
def reconcile_sites(since: Mapping[str, date], **_: Any) -> None:
    _reconcile("site", since)


@receiver(system_prices_loaded)
def reconcile_everywhere(since: date, **_: Any) -> None:
    _reconcile("network", dict.fromkeys(Network.objects.values_list("code", flat=True), since))


@receiver(days_closed)
def revisit_held_sites(days: Mapping[str, Sequence[date]], **_: Any) -> None:
    commodity.revisit_holds(days)


@receiver(days_closed)
def reconcile_closed_days(days: Mapping[str, Sequence[date]], **_: Any) -> None:
    reconcile_ldzs({ldz: closed[0] for ldz, closed in days.items()})


@receiver(demand_corrected)
def reconcile_ldzs(since: Mapping[str, date], **_: Any) -> None:
    networks = dict(Ldz.objects.values_list("code", "network"))
    latest_first = sorted(since, key=since.__getitem__, reverse=True)
    _reconcile("network", {networks[ldz]: since[ldz] for ldz in latest_first})


@receiver(history_written, sender=Payment)
def seal_payments(entries: QuerySet[Any], **_: Any) -> None:
    chain.seal_payments(entries)


@receiver(post_create_historical_record, sender=Payment.history.model)
def seal_payment(history_instance: Any, **_: Any) -> None:
    """One that was saved or deleted by itself, as in a void."""
    chain.seal_payments(Payment.history.filter(pk=history_instance.pk))


@receiver(change_made)
def work_out_effect(measurement: Measurement, **_: Any) -> None:
    effects.fill_in(measurement)


def _reconcile(field: str, since: Mapping[str, date]) -> None:
    log_energy(field, since)
    effects.note(effects.ENERGY, field, since)
