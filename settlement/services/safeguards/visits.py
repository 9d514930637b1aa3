"""What a transporter brings back from a must read."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from common.errors import Refusal
from common.services.loading import changing_facts
from common.text import show_day
from register.services.access.networks import acts_in
from register.services.notices import notify
from settlement.models.reads import MeterRead
from settlement.models.safeguards import MustRead
from settlement.services.reads.submitting import Result, submit_reads


def record_read(must_read: MustRead, read: Mapping[str, Any], *, as_of: date, user: Any) -> Result:
    """`read` is a row of a `reads` file, and is validated as any other. One that fails is refused, and not queued."""
    day, mprn = read["read_date"], must_read.site_id
    with changing_facts():
        must_read = _workable(must_read, user)
        if day <= must_read.read_after:
            raise Refusal(
                f"That read is too old. It must be dated after {show_day(must_read.read_after)}.",
                code="too_old",
                field="read_date",
            )
        # First, so that the read is known for the transporter's when it is accepted, now or after waiting.
        MustRead.objects.filter(pk=must_read.pk).update(obtained_on=day, obtained_by=user)
        source = f"Must read {must_read.pk}"
        (result,) = submit_reads([{**read, "mprn": mprn}], as_of=as_of, source=source, user=user, afresh=True)
        if result.status == "rejected":
            raise Refusal(f"{result.code}: {result.reason}", code="invalid")
        stored = MeterRead.objects.filter(site=mprn, read_date=day).exists()
        notify(
            must_read.shipper_id,
            "must-read-obtained",
            key=f"{must_read.pk}:{day}:{result.index}",
            subject=f"The transporter has read the meter at {mprn}",
            body=f"It showed {result.index} on {show_day(day)}. {'The read is accepted.' if stored else result.reason}",
            as_of=as_of,
            mprn=mprn,
            data={"read_date": day.isoformat(), "index": result.index},
        )
        return result


def record_failed_visit(must_read: MustRead, note: str, *, as_of: date, user: Any) -> None:
    """It stays in the queue."""
    with changing_facts():
        must_read = _workable(must_read, user)
        must_read.visited_on = as_of
        must_read.visits += f"{show_day(as_of)}, {user}: {' '.join(note.split())}\n"
        must_read.save()


def _workable(must_read: MustRead, user: Any) -> MustRead:
    must_read = MustRead.objects.get(pk=must_read.pk)
    if not acts_in(user, must_read.network_id):
        raise Refusal("This site is not in one of your networks.", code="forbidden")
    if not must_read.is_open:
        raise Refusal(f"This is closed: {must_read.get_state_display().lower()}.", code="illegal_step")
    return must_read
