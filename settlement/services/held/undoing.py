"""What becomes of held changes when a load is undone. Senders are not given the undo's reason, which is for staff."""

from common import db
from common.models import Load
from common.services.undoing.reversals import Undo
from common.text import count_of
from settlement.models.held import HeldChange
from settlement.services.held import queue
from settlement.services.held.queue import State

_DECISIONS = (
    (State.ACCEPTED, State.WITHDRAWN, "It was accepted, and that load has been undone."),
    (State.WITHDRAWN, State.ACCEPTED, "It has been put back."),
)


def reverse_held(undo: Undo) -> None:
    """One that is withdrawn undecided stays so if the undo is undone: its rows must be sent again."""
    by = undo.load.user
    stored = HeldChange.objects.filter(closing_load=undo.undone)
    for was, state, reason in _DECISIONS:
        keys = list(stored.filter(state=was).values_list("pk", flat=True))
        changes = HeldChange.objects.filter(db.among("id", keys))
        if changes.update(state=state, decided_on=undo.as_of, decided_by=by, reason=reason, closing_load=undo.load):
            queue.tell(changes, state, undo.as_of)
            undo.notes.append(f"Marked as {state}: {count_of(len(keys), 'held change')}.")
    came = HeldChange.objects.filter(load__in=undo.loads)
    waiting = Load.objects.filter(pk__in=came.undecided().values("load"))
    if count := sum(queue.withdraw(one, "Its load was undone.", as_of=undo.as_of, user=by) for one in waiting):
        undo.notes.append(f"Withdrawn from the queue: {count_of(count, 'held change')}.")
    if count := came.filter(state=State.ACCEPTED).count():
        undo.notes.append(f"Left standing, as accepted in other loads: {count_of(count, 'held change')}.")
