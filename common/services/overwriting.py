"""Finds the facts that a load has overwritten, although they were written after its preview."""

from datetime import datetime

from django.db.models import Exists, OuterRef, Q, UniqueConstraint

from common.errors import Refusal
from common.models import Fact, Load
from common.services.loading import KINDS
from common.text import count_of, some_of

NAMED = 20


class Overtaken(Refusal):
    """Confirming the preview would overwrite something that it did not show."""


def check_none_since(load: Load, previewed_at: datetime) -> None:
    """Call it after the load and inside its transaction, which the refusal undoes."""
    if not Load.objects.filter(at__gt=previewed_at).exclude(pk=load.pk).exists():
        return
    count = 0
    names: list[str] = []
    for model in dict.fromkeys(kind.model for kind in KINDS.values()):
        written = model._default_manager.filter(load=load.pk)
        key, pk = _key(model), model._meta.pk.name
        later = model.history.filter(history_date__gt=previewed_at).exclude(load=load.pk)
        # A row that was voided comes back under a new id.
        voided = later.filter(history_type="-", **{name: OuterRef(name) for name in key})
        overwritten = written.filter(Q(pk__in=later.values(pk)) | Exists(voided))
        if later.exists():
            count += overwritten.count()
            names += map(str, overwritten.order_by("pk")[:NAMED])
    if count:
        raise Overtaken(
            f"Nothing was loaded, because this file would overwrite {count_of(count, 'row')} that changed after your "
            f"preview: {some_of(names)}. This is what it would do now. Confirm it only if the file is the newer.",
            code="stale",
        )


def _key(model: type[Fact]) -> tuple[str, ...]:
    unique = (one.fields for one in model._meta.constraints if isinstance(one, UniqueConstraint) and one.fields)
    return tuple(next(unique, (model._meta.pk.name,)))
