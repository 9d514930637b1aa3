"""Who may issue a draft, and what must be seen first: its date, and any change in where the money is to go."""

from datetime import date

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone

from billing.models import Invoice, Run
from common import future
from common.errors import Refusal
from common.roles import APPROVER, users_with
from common.text import show_day, some_of
from register.models import Network

WATCHED = {"bank_details": "bank details", "vat_number": "VAT number"}


def starter_of(run: Run) -> User | None:
    """Whoever made it, or made it again. A command that makes a person's draft again does not take it over."""
    drafts = Run.objects.filter(type=run.type, month=run.month, pk__lte=run.pk).exclude(created_by=None)
    last = drafts.order_by("pk").last()
    return last.created_by if last else None


def _other_approvers(user: User) -> QuerySet[User]:
    return users_with((APPROVER,)).exclude(pk=user.pk)


def why_not_issued_by(run: Run, user: User | None) -> str:
    """A superuser is no exception. A sole approver is, or nothing could be issued."""
    if user is None or user != starter_of(run) or not (others := _other_approvers(user)):
        return ""
    return f"You started this draft, so another approver must issue it: {some_of([str(one) for one in others])}."


def check_date(as_of: date) -> None:
    future.check(as_of, "Invoices cannot be issued")


def check_issue(run: Run, as_of: date, user: User | None) -> None:
    check_date(as_of)
    if why := why_not_issued_by(run, user):
        raise Refusal(why, code="same_person")


def needs_a_person(run: Run, user: User | None) -> bool:
    """A job leaves such a run as a draft, since nobody is there to read a warning."""
    return bool(why_not_issued_by(run, user) or changed_details(run))


def warnings_for(run: Run, as_of: date) -> list[str]:
    """Of a draft that would be issued on this day."""
    found = changed_details(run) + future.warnings_for(as_of, "Invoices bear that date, and fall due from it.")
    last = Invoice.objects.issued().order_by("sequence").only("number", "issued_on").last()
    if last and last.issued_on and as_of < last.issued_on:
        found.append(
            f"{show_day(as_of)} is before the date of the last invoice, {last} of {show_day(last.issued_on)}, so "
            "invoice numbers and dates are out of order."
        )
    return found


def unapproved(run: Run) -> list[str]:
    """A command has no log-in, so Pawl cannot tell that whoever gives it did not also start the draft."""
    if (starter := starter_of(run)) and _other_approvers(starter).exists():
        return [f"The {run} was started by {starter}, and issued by this command with no approver on record."]
    return []


def changed_details(run: Run) -> list[str]:
    found = []
    for network in Network.objects.filter(pk__in=run.invoices.values("network")):
        last = network.invoices.filter(sequence__isnull=False).order_by("sequence").only("number", "seller").last()
        for name, label in WATCHED.items():
            if last and (before := last.seller.get(name, "")) != getattr(network, name):
                found.append(
                    f"The {label} of network {network.code} changed after its last invoice, {last}: from "
                    f"{_quoted(before)} to {_quoted(getattr(network, name))}, {_author(network, name)}. "
                    "Confirm this with the network."
                )
    return found


def _quoted(text: str) -> str:
    return f"“{' '.join(text.split())}”" if text else "nothing"


def _author(network: Network, name: str) -> str:
    """Of this field's present value, whoever has changed the network's other fields since."""
    change = None
    for record in Network.history.filter(code=network.pk).select_related("history_user").order_by("-history_id"):
        if getattr(record, name) != getattr(network, name):
            break
        change = record
    if change is None:
        return "with no record of who did it or when"
    author = change.history_user or f"a command ({change.history_change_reason})"
    return f"by {author} on {show_day(timezone.localdate(change.history_date))}"
