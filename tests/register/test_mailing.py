"""Notices go through Django's SMTP back end to a small server of the test's own."""

import socketserver
import threading
from datetime import date, timedelta
from email import message_from_bytes, policy

import pytest
from django.utils import timezone

from common.errors import Refusal
from register.models import Notice, Shipper
from register.services import mailing
from register.services.notices import notify
from tests.servers import free_port


class Conversation(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            answer = b"250 ok"
            if line.upper().startswith(b"RCPT") and b"nobody@" in line:
                answer = b"550 no such mailbox"
            elif line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                data = b"".join(iter(self.rfile.readline, b".\r\n"))
                self.server.received.append(message_from_bytes(data, policy=policy.default))
            elif line.upper().startswith(b"QUIT"):
                answer = b"221 bye"
            self.wfile.write(answer + b"\r\n")


@pytest.fixture
def received(db, settings):
    for code in ("AAA", "BBB"):
        Shipper.objects.create(code=code, email=f"billing@{code.lower()}.example")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Conversation) as server:
        server.received = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        settings.PAWL_SENDS_EMAIL, settings.DEFAULT_FROM_EMAIL = True, "Pawl <pawl@network.example>"
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        yield server.received
        server.shutdown()


@pytest.fixture
def pass_time(monkeypatch):
    def pass_time(**span):
        later = timezone.now() + timedelta(**span)
        monkeypatch.setattr(timezone, "now", lambda: later)

    return pass_time


def tell(shipper="AAA", subject="A notice"):
    return notify(shipper, "test", key=shipper, subject=subject, body="£5 é", as_of=date(2026, 1, 7))


def test_a_notice_is_sent_once_and_not_while_it_is_being_stored(received, pass_time):
    tell()
    assert received == []

    assert mailing.send_due().sent == 1
    pass_time(hours=1)
    assert mailing.send_due().sent == 0
    (message,) = received
    assert (message["From"], message["To"]) == ("Pawl <pawl@network.example>", "billing@aaa.example")
    assert message.get_content().strip() == "£5 é"
    assert Notice.objects.get().emailed_to == "billing@aaa.example"


def test_two_senders_that_read_the_same_notice_send_it_once(received, monkeypatch):
    tell()
    connect = mailing._connect

    def be_overtaken():
        monkeypatch.setattr(mailing, "_connect", connect)
        assert mailing.send_due().sent == 1
        return connect()

    monkeypatch.setattr(mailing, "_connect", be_overtaken)
    assert (mailing.send_due().sent, len(received)) == (0, 1)


@pytest.mark.parametrize(
    "subject",
    ['<script>"Zoë" =1+1', "Hello\r\nBcc: other@shipper.example", "=?utf-8?q?Paid?= " * 12 + "end", "é" * 250],
    ids=["marks", "a second header", "an encoded word", "long"],
)
def test_a_users_text_stays_text_in_the_headers(received, subject):
    tell(subject=subject)
    mailing.send_due()

    assert received[0]["Subject"].strip() == " ".join(subject.split())
    assert "Bcc" not in received[0]


@pytest.mark.parametrize("address", ["nobody@aaa.example", "a@aaa.example\nBcc: b@aaa.example"])
def test_a_bad_address_holds_up_no_other_and_is_tried_again_later(received, pass_time, address):
    Shipper.objects.filter(code="AAA").update(email=address)
    bad, _ = tell(), tell("BBB")
    mailing.send_due()
    assert [message["To"] for message in received] == ["billing@bbb.example"]
    assert list(mailing.failing()) == [bad]

    Shipper.objects.filter(code="AAA").update(email="mended@aaa.example")
    assert mailing.send_due().sent == 0
    pass_time(minutes=6)
    assert mailing.send_due().sent == 1
    assert not mailing.failing().exists()


def test_attempts_end_until_a_person_asks_for_another(received, pass_time):
    Shipper.objects.update(email="nobody@aaa.example")
    tell()
    for _ in range(10):
        mailing.send_due()
        pass_time(hours=25)
    notice = Notice.objects.get()
    assert (notice.email_attempts, notice.email_due_at) == (8, None) and "no such mailbox" in notice.email_error

    Shipper.objects.update(email="mended@aaa.example")
    mailing.send_again(notice)
    assert mailing.send_due().sent == 1


def test_a_mail_server_that_is_down_loses_nothing(received, settings):
    tell(), tell("BBB")
    port, settings.EMAIL_PORT = settings.EMAIL_PORT, free_port()
    assert mailing.send_due().error.startswith("The mail server cannot be used.")
    assert [notice.email_attempts for notice in mailing.failing()] == [0, 0]

    settings.EMAIL_PORT = port
    assert mailing.send_due().sent == 2


def test_setting_up_email_does_not_send_old_notices(received, settings, pass_time):
    settings.PAWL_SENDS_EMAIL = False
    notice = tell()
    assert mailing.send_due().sent == 0
    with pytest.raises(Refusal, match="EMAIL_URL is not set"):
        mailing.send_again(notice)

    pass_time(days=8)
    settings.PAWL_SENDS_EMAIL = True
    assert mailing.send_due().sent == 0 and received == []


def test_a_shipper_with_no_address_gets_its_notices_once_it_has_one(received):
    Shipper.objects.update(email="")
    tell()
    assert mailing.send_due() == mailing.MailResult(sent=0, error="")

    Shipper.objects.update(email="new@aaa.example")
    assert mailing.send_due().sent == 1
