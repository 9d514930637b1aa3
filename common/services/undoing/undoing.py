"""Reverses a whole load as a load of its own, or refuses and changes nothing."""

import hashlib
from contextlib import ExitStack
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef

from common.errors import Refusal
from common.models import Fact, Load
from common.services.loading import KINDS, LoadResult, changing_facts, measure_load
from common.services.undoing.reversals import NOT_UNDONE, REVERSALS, CannotUndo, Obstacle, Undo, count_rows
from common.services.undoing.rows import Reversed, references
from common.signals import load_undone, rows_reversed

STALE = "The effect is no longer the one that was shown, so nothing was changed."


def preview(load: Load, *, as_of: date, user: User | None = None) -> Undo:
    """What undoing it would do. It is done, and then rolled back."""
    with changing_facts(dry_run=True):
        return _undo(load, as_of, user, "A preview.", dry_run=True)


def undo(load: Load, *, reason: str, as_of: date, user: User | None = None, shown: str = "") -> Undo:
    """`shown` is the `digest` of the preview that the user agreed to."""
    if not reason.strip():
        raise Refusal("Say why the load is being undone.", code="required", field="reason")
    if "\0" in reason or reason != reason.encode(errors="replace").decode():
        raise Refusal("The reason must be plain text.", code="invalid", field="reason")
    with changing_facts():
        done = _undo(load, as_of, user, reason.strip(), dry_run=False)
        if shown and shown != digest(done):
            raise Refusal(STALE, code="stale")
    return done


def digest(done: Undo) -> str:
    return hashlib.sha256(repr((done.undone.pk, in_words(done), done.result.effect.digest)).encode()).hexdigest()[:20]


def in_words(done: Undo) -> list[str]:
    """What becomes of the rows. The words suit a preview and a result alike."""
    ways = ("Taken out", "Put back to earlier values", "Brought back")
    said = [
        f"{way}: {count_rows(model, count)}."
        for model, counts in done.counts.items()
        for way, count in zip(ways, counts, strict=True)
        if count
    ]
    return said + done.notes


def never_undone(load: Load) -> str:
    """Why it cannot be undone, whatever has become of its rows. Blank if it may be."""
    if later := Load.objects.filter(undoes=load).first():
        while again := Load.objects.filter(undoes=later).first():
            later = again
        return f"It has been undone already. Load {later.pk} was the last to undo or repeat it, and can be undone"
    if load.cause_id:
        return f"Pawl made it in the course of load {load.cause_id}. Undo that one, and this goes with it"
    if load.kind not in KINDS or KINDS[load.kind].model not in REVERSALS:
        return f"Pawl does not know what follows from undoing {load.kind}. Correct or void its rows"
    # A file has a hash, so no choice of its name can pass for one of these.
    return next((why for start, why in NOT_UNDONE.items() if not load.sha256 and load.source.startswith(start)), "")


def _undo(load: Load, as_of: date, user: User | None, reason: str, *, dry_run: bool) -> Undo:
    if why := never_undone(load):
        raise CannotUndo(load, [Obstacle(why)])
    source = f"Undo of load {load.pk}"
    own = Load.objects.create(kind=load.kind, source=source, user=user, reason=reason, undoes=load)
    loads = [load.pk, *Load.objects.filter(cause=load).values_list("pk", flat=True)]
    done = Undo(load, loads, LoadResult(own, as_of=as_of, dry_run=dry_run), as_of)
    try:
        measure_load(done.result, lambda: _reverse(done), rows=load.added + load.changed + load.voided)
    except CannotUndo:
        raise
    except Refusal as refusal:
        raise CannotUndo(load, [Obstacle(str(refusal).rstrip("."))]) from refusal
    if not in_words(done):
        raise CannotUndo(load, [Obstacle("It has no rows of its own: Pawl worked them out from other facts")])
    if counts := done.counts.get(KINDS[load.kind].model):
        own.voided, own.changed, own.added = counts
    own.save()
    return done


def _reverse(done: Undo) -> None:
    done.notes = []  # To measure the effect, this may be rolled back and done again.
    with ExitStack() as lists:
        every = (Reversed(reversal.shape, done.loads) for reversal in REVERSALS.values())
        tables = [rows for rows in every if lists.enter_context(rows.listed())]
        for rows in tables:
            done.refuse_for(rows.changed_since(), "{} changed since")
            done.refuse_for(rows.in_the_way(), "{} loaded since in the place of what would return")
            done.refuse_for(rows.without_past(), "{} whose earlier values are not on record", by=None)
        done.stop_if_refused()
        for rows in tables:
            REVERSALS[rows.model].prepare(rows, done)
        done.stop_if_refused()
        done.counts = {rows.model: rows.reverse(done.load) for rows in tables}
        for rows in tables:
            _check_references(rows, done)
        rows_reversed.send(None, undo=done)
        for rows in tables:
            done.stop_if_refused()
            REVERSALS[rows.model].follow(rows, done)
        done.stop_if_refused()
    load_undone.send(None, undo=done)
    done.stop_if_refused()


def _check_references(rows: Reversed, done: Undo) -> None:
    """The tables of millions have no constraints to do this."""
    noun = rows.model._meta.verbose_name
    for key in references(rows.model) if done.counts[rows.model].removed else ():
        left = key.model._default_manager.filter(**{f"{key.attname}__in": rows.removed().values(key.target_field.name)})
        done.refuse_for(left, f"{{}} would be left without a {noun}")
    for field in rows.model._meta.concrete_fields:
        if (target := field.related_model) and isinstance(target, type) and issubclass(target, Fact):
            there = Exists(target._default_manager.filter(pk=OuterRef(field.attname)))
            lost = rows.stored().exclude(**{field.attname: None}).filter(~there)
            done.refuse_for(lost, f"{{}} would name a {target._meta.verbose_name} that has gone", by=None)
