"""E-mailing notices. It happens after they are stored, so a mail server can neither delay nor undo the work."""

import hashlib
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from email.header import Header
from email.utils import parseaddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db.models import F, QuerySet
from django.utils import timezone

from common.errors import Refusal
from common.services.jobs import describe
from register.models import Notice

logger = logging.getLogger(__name__)

STALE = timedelta(days=7)
"""A notice that has been due for longer is not sent, so setting up e-mail does not send years of them."""
PAUSES = tuple(timedelta(minutes=minutes) for minutes in (5, 15, 60, 240, 720, 1440, 1440))
"""Between attempts. After the last, a person must ask for another."""
SECONDS_A_TICK = 20
NOTICES_A_TICK = 1000


@dataclass
class MailResult:
    sent: int = 0
    error: str = ""
    """The last, if any notice failed."""


def send_due() -> MailResult:
    """Call it outside any transaction: each notice is claimed for good before it is sent."""
    post, now = MailResult(), timezone.now()
    due = outbox(now).filter(email_due_at__lte=now)
    if not settings.PAWL_SENDS_EMAIL or not due.exists():
        return post
    stop_at = time.monotonic() + SECONDS_A_TICK
    server = None
    try:
        for notice in due.select_related("shipper").order_by("pk")[:NOTICES_A_TICK]:
            if time.monotonic() > stop_at:
                break
            try:
                server = server or _connect()
            except Exception as error:  # No notice is to blame, so none uses up an attempt.
                post.error = f"The mail server cannot be used. {describe(error)}"
                due.exclude(email_error=post.error).update(email_error=post.error)
                break
            if _claim(notice) and not _send(notice, server, post):
                _hang_up(server)  # The failure may have left the conversation half way.
                server = None
    finally:
        _hang_up(server)
    if post.error:
        logger.warning("E-mail failed: %s", post.error)
    return post


def outbox(now: datetime) -> QuerySet[Notice]:
    """The notices that will be tried, now or later."""
    return Notice.objects.filter(email_due_at__gt=now - STALE).exclude(shipper__email="")


def is_in_outbox(notice: Notice, now: datetime) -> bool:
    return bool(notice.shipper.email and notice.email_due_at and notice.email_due_at > now - STALE)


def failing() -> QuerySet[Notice]:
    return Notice.objects.exclude(email_error="")


def send_again(notice: Notice) -> None:
    """Put a notice back in the outbox, for the shipper's address as it now is."""
    if not settings.PAWL_SENDS_EMAIL:
        raise Refusal("No e-mail is sent, as EMAIL_URL is not set.", code="no_email")
    if not notice.shipper.email:
        raise Refusal(f"{notice.shipper} has no e-mail address. Give it one first.", code="no_email")
    Notice.objects.filter(pk=notice.pk).update(email_due_at=timezone.now(), email_attempts=0, email_error="")


def _connect() -> BaseEmailBackend:
    server = get_connection()
    server.open()
    return server


def _hang_up(server: BaseEmailBackend | None) -> None:
    if server:
        with suppress(OSError):
            server.close()


def _claim(notice: Notice) -> bool:
    """Book the next attempt before making this one. Of two senders, only one finds the notice as it read it."""
    pause = PAUSES[notice.email_attempts : notice.email_attempts + 1]
    unchanged = Notice.objects.filter(pk=notice.pk, email_due_at=notice.email_due_at)
    next_at = timezone.now() + pause[0] if pause else None
    return bool(unchanged.update(email_due_at=next_at, email_attempts=F("email_attempts") + 1))


def _send(notice: Notice, server: BaseEmailBackend, post: MailResult) -> bool:
    stored = Notice.objects.filter(pk=notice.pk)
    try:
        server.send_messages([_message(notice)])
    except Exception as error:  # Each back end has errors of its own.
        post.error = describe(error)
        stored.update(email_error=post.error)
        return False
    stored.update(emailed_at=timezone.now(), emailed_to=notice.shipper.email, email_due_at=None, email_error="")
    post.sent += 1
    return True


def _message(notice: Notice) -> EmailMessage:
    subject = " ".join(notice.subject.split())
    if "=?" in subject:  # A mail reader would decode it, and show something other than what was written.
        subject = Header(subject, "utf-8").encode(linesep="")
    # The same on each attempt, so that a mailbox can drop the copy that a crash might cause.
    unique = hashlib.sha256(f"{notice.key} {notice.created_at} {notice.emailed_at}".encode()).hexdigest()[:32]
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    headers = {"Message-ID": f"<{unique}@{domain}>", "Auto-Submitted": "auto-generated"}
    return EmailMessage(subject, notice.body, to=[notice.shipper.email], headers=headers)
