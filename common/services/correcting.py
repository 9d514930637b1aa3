"""Adding, correcting and voiding one fact from a form, which somebody else may have got to first."""

from django.contrib.auth.models import User

from common.errors import Refusal
from common.models import Fact
from common.services import loading
from common.services.loading import LoadResult, changing_facts, load_rows
from common.services.rows import Rows

SOURCE = "Entered in the back office"


def add(rows: Rows, row: dict[str, object], *, user: User, reason: str) -> LoadResult:
    """A file's row corrects the one that has its key. A form that says "add" must not."""
    with changing_facts():
        intake = load_rows(rows.kind, [row], source=SOURCE, user=user, reason=reason)
        if not intake.load.added and (intake.load.changed or intake.load.unchanged):
            key = " and ".join(str(rows.fields[name].verbose_name) for name in rows.kind.layout.key)
            noun = rows.kind.model._meta.verbose_name
            raise Refusal(f"There is already a {noun} with this {key}. Open it and correct it.", code="duplicate")
    return intake


def correct(rows: Rows, fact: Fact, values: dict[str, object], *, version: str, user: User, reason: str) -> LoadResult:
    """`version` is that of the fact which the user saw. Its key stays as it is."""
    with changing_facts():
        stored = rows.of(_as_seen(rows, fact, version))
        row = stored | values | {name: stored[name] for name in rows.kind.layout.key}
        return load_rows(rows.kind, [row], source=SOURCE, user=user, reason=reason)


def void(rows: Rows, fact: Fact, *, version: str, user: User, reason: str) -> LoadResult:
    with changing_facts():
        return loading.void(_as_seen(rows, fact, version), reason=reason, user=user)


def _as_seen(rows: Rows, fact: Fact, version: str) -> Fact:
    stored = rows.kind.model._default_manager.filter(pk=fact.pk).first()
    if stored is None or rows.version(stored) != version:
        raise Refusal(
            f"Somebody {'changed' if stored else 'voided'} this {fact._meta.verbose_name} after you opened it, so "
            "nothing was saved. Open it again to see how it stands now.",
            code="stale",
        )
    return stored
