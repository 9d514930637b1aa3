from django.contrib.auth.models import Group, User
from django.test import Client

from common.roles import AUDITOR, FINANCE, OPERATOR

PASSWORD = "correct horse battery"


def attempt(password, address="127.0.0.1"):
    return Client(REMOTE_ADDR=address).post("/admin/login/", {"username": "operator", "password": password})


def administrator():
    client = Client()
    client.force_login(User.objects.create_superuser("admin"))
    return client


def test_five_failures_lock_a_name_at_that_address_until_it_is_unlocked(staff):
    user = staff(OPERATOR)
    user.set_password(PASSWORD)
    user.save()
    assert [attempt("guess").status_code for _ in range(5)] == [200, 200, 200, 200, 429]
    assert "Too many failed log-ins" in attempt(PASSWORD).text
    assert attempt(PASSWORD, "127.0.0.2").status_code == 302

    administrator().post(f"/admin/auth/user/{user.pk}/unlock/")
    assert attempt(PASSWORD).status_code == 302


def test_a_new_log_in_can_work_and_its_history_says_who_gave_it_which_role(db):
    empty_inline = {"network_access-TOTAL_FORMS": 0, "network_access-INITIAL_FORMS": 0}
    form = {"username": "accounts", "password1": PASSWORD, "password2": PASSWORD, **empty_inline}
    answer = administrator().post("/admin/auth/user/add/", {**form, "groups": [Group.objects.get(name=FINANCE).pk]})
    assert answer.status_code == 302

    user = User.objects.get(username="accounts")
    latest = user.history.latest()
    assert (str(latest.history_user), [row.group.name for row in latest.groups.all()]) == ("admin", [FINANCE])
    client = Client()
    client.force_login(user)
    assert client.get("/admin/billing/invoice/").status_code == 200


def test_an_auditor_reads_log_ins_without_their_passwords(client_as, staff):
    user = staff(OPERATOR)
    user.set_password(PASSWORD)
    user.save()
    page = client_as(AUDITOR).get(f"/admin/auth/user/{user.pk}/change/").text
    assert "operator" in page
    assert "md5" not in page
