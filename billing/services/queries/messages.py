"""A query's thread and attachments: who may read them, and the one way in which they are added to."""

import hashlib
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User
from django.core.files import File
from django.db import transaction
from django.db.models import QuerySet
from django.http import FileResponse

from billing.models.queries import Attachment, Message, Query
from billing.rules.queries import evidence
from billing.rules.queries.workflow import ON_THE_CLOCK, show_state
from common import db
from common.errors import Refusal
from common.files import writing
from common.text import show_day
from register.services.notices import notify

TEXT_LENGTH = 10_000
Files = Sequence[File]


@dataclass(frozen=True)
class Actor:
    """Someone in the back office, or a shipper through one of its tokens."""

    label: str
    user: User | None = None
    shipper: str = ""

    @classmethod
    def of_user(cls, user: User) -> "Actor":
        return cls(user.get_username(), user)

    @classmethod
    def of_shipper(cls, code: str, label: str) -> "Actor":
        return cls(label, shipper=code)


def messages_for(query: Query, actor: Actor) -> QuerySet[Message]:
    """The thread, oldest first. A shipper gets only its own query's, and never an internal entry."""
    messages = query.messages.prefetch_related("attachments")
    return messages.filter(internal=False, query__shipper=actor.shipper) if actor.shipper else messages


def attachments_for(query: Query, actor: Actor) -> QuerySet[Attachment]:
    return Attachment.objects.filter(message__in=messages_for(query, actor))


def download(query: Query, attachment_id: int, actor: Actor) -> FileResponse:
    """Always a download, so that a browser never runs what a stranger sent as a page of this site."""
    attachment = attachments_for(query, actor).filter(pk=attachment_id).first()
    if attachment is None:
        raise Refusal("There is no such attachment.", code="not_found")
    try:
        file = attachment.path.open("rb")
    except FileNotFoundError:
        raise Refusal(f"“{attachment.name}” is missing from the documents folder.", code="not_found") from None
    response = FileResponse(file, as_attachment=True, filename=attachment.name, content_type=attachment.media_type)
    response["X-Content-Type-Options"] = "nosniff"
    response["Content-Security-Policy"] = "sandbox"
    response["Cache-Control"] = "private, no-store"
    return response


@contextmanager
def working_on(query: Query, actor: Actor, version: int | None = None) -> Iterator[None]:
    """A transaction that has the query to itself, freshly read. `version` is the one that the actor last saw."""
    try:
        with transaction.atomic():
            db.lock("queries")
            query.refresh_from_db()
            if actor.shipper and actor.shipper != query.shipper_id:
                raise Refusal("There is no such query.", code="not_found")
            if version is not None and version != query.version:
                raise Refusal(
                    f"{query} has changed since you opened it, so nothing was done. Read it again first.", code="stale"
                )
            yield
    except Refusal:
        query.refresh_from_db()  # The caller may go on to show it.
        raise


def check_remedy(query: Query) -> None:
    if not query.takes_remedies:
        raise Refusal(
            f"This query is {show_state(query.state)}, so nothing can be corrected, waived or credited under it.",
            code="illegal_step",
        )


def checked_text(text: str, field: str, missing: str = "") -> str:
    """Text that either database can hold. `missing` is what to say of a blank, if one is not allowed."""
    text = text.replace("\r\n", "\n").strip()
    if missing and not text:
        raise Refusal(missing, code="required", field=field)
    if len(text) > TEXT_LENGTH:
        raise Refusal(f"Keep it to {TEXT_LENGTH:,} characters, and attach the rest.", code="too_long", field=field)
    if any(char == "\0" or "\ud800" <= char <= "\udfff" for char in text):
        raise Refusal("This holds a character that is not text.", code="invalid", field=field)
    return text


def record(
    query: Query, action: str, actor: Actor, as_of: date, text: str = "", *, internal: bool = False, files: Files = ()
) -> Message:
    """Add to the thread, and save the query. Call it last: the files that it writes cannot be rolled back."""
    uploads = _checked_files(query, actor, files)
    # A note changes nothing that another person's form relies on.
    query.version += action not in ("raise", "note")
    query.save()
    message = query.messages.create(
        action=action,
        text=text,
        internal=internal,
        state=query.state,
        from_shipper=bool(actor.shipper),
        author=actor.label[:200],
        user=actor.user,
        day=as_of,
    )
    with ExitStack() as undoing:
        for name, media_type, content in uploads:
            attachment = message.attachments.create(
                name=name,
                stored_as=uuid.uuid4().hex,
                media_type=media_type,
                size_bytes=len(content),
                sha256=hashlib.sha256(content).hexdigest(),
            )
            with writing(attachment.path, f"“{name}”") as file:
                file.write(content)
            undoing.callback(attachment.path.unlink)
        undoing.pop_all()
    return message


def notify_shipper(message: Message, news: str, warnings: Sequence[str] = ()) -> None:
    """Send the query's shipper a notice of this entry. `news` follows the words "Query Q-000001"."""
    query = message.query
    due = f", and an answer is due by {show_day(query.due_on)}" if query.state in ON_THE_CLOCK else ""
    summary = f"Query {query}, on {query.subject}, {news}. It is {show_state(query.state)}{due}."
    notify(
        query.shipper_id,
        "query-updated",
        key=f"{query}:{message.pk}",
        subject=f"Query {query} {news}",
        body="\n\n".join(filter(None, [summary, *warnings, message.text])),
        as_of=message.day,
        mprn=query.site_id,
        data={"query": query.reference, "state": query.state, "action": message.action},
    )


def _checked_files(query: Query, actor: Actor, files: Files) -> list[tuple[str, str, bytes]]:
    if not files:
        return []
    held = Attachment.objects.filter(message__query=query, message__from_shipper=bool(actor.shipper)).count()
    if held + len(files) > evidence.MAX_FILES:
        raise Refusal(
            f"Each side may attach {evidence.MAX_FILES} files to a query, and yours has attached {held}.",
            code="too_many_files",
            field="files",
        )
    uploads = []
    for file in files:
        file.seek(0)
        name, content = evidence.plain_name(file.name or ""), file.read(evidence.MAX_BYTES + 1)
        uploads.append((name, evidence.media_type(name, content), content))
    return uploads


def lost_evidence() -> Iterator[str]:
    """Each attachment that the documents folder lacks, or has only in part."""
    for attachment in Attachment.objects.select_related("message__query").order_by("pk").iterator():
        if not attachment.path.is_file() or attachment.path.stat().st_size != attachment.size_bytes:
            yield f"“{attachment.name}” of {attachment.message.query}"
