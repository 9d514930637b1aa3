import pytest
from django.core import checks


@pytest.mark.parametrize("host", ["10.0.3.7:8000", "[fd00::7]", "not a host"])
def test_a_load_balancer_is_answered_whatever_host_it_names(db, client, settings, host):
    settings.SECURE_SSL_REDIRECT, settings.SECURE_REDIRECT_EXEMPT = True, [r"^health/"]

    answer = client.get("/health/site/", headers={"Host": host})

    assert (answer.status_code, answer.json()) == (200, {"status": "ok", "database": "ok"})
    assert client.get("/health/", headers={"Host": host}).json()["database"] == "ok"


@pytest.mark.parametrize("path", ["/admin/login/", "/api/v1/ratchets/", "/health/site/more/"])
def test_nothing_else_is_answered_for_an_unknown_host(db, client, path):
    assert client.get(path, headers={"Host": "10.0.3.7:8000"}).status_code == 400


def test_the_deployment_check_warns_of_a_host_that_no_request_can_match(settings):
    wrong = ["https://pawl.example", "pawl.example:8443", "pawl.example/", "*.example", "a.example b.example"]
    settings.ALLOWED_HOSTS = ["Pawl.example", ".example", "10.0.0.7", "[::1]", "*", *wrong]

    found = checks.run_checks(tags=[checks.Tags.security], include_deployment_checks=True)

    assert [one.msg.split("'")[1] for one in found if one.id == "pawl.W001"] == wrong
