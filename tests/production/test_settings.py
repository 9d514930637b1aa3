"""Each setting is taken as it was written, and a password is never quoted."""

import re
import traceback
from importlib.util import find_spec
from runpy import run_path

import pytest
from kombu.utils.url import parse_url as as_celery_reads
from redis.connection import parse_url as as_redis_reads

from common.errors import Refusal
from pawl.settings.addresses import email_config, postgresql_config, redis_url
from tests.installation import ROOT

SOURCES = {
    path.stem: path.read_text() for path in (ROOT / "pawl" / "settings").glob("*.py") if path.stem != "addresses"
}
MODULE_OF = {
    name: module for module, source in SOURCES.items() for name in re.findall(r'\("(PAWL_[A-Z_]+|[A-Z]+_URL)"', source)
}
assert len(MODULE_OF) > 20
PASSWORDS = ["hun/ter", "12/ter", "/hunter", "hun#ter", "hun?ter", "h@n/t@r", "hun[ter]", "hun:t;e+r=", "$hün ter%"]


@pytest.fixture
def read(monkeypatch):
    def read(name, value):
        monkeypatch.setenv(name, value)
        return run_path(find_spec(f"pawl.settings.{MODULE_OF[name]}").origin)

    return read


@pytest.mark.parametrize("name", sorted(MODULE_OF.keys() - {"PAWL_DEBUG"}))
def test_a_value_that_starts_with_a_dollar_is_used_or_refused_but_never_ignored(read, name):
    try:
        found = read(name, "$ecret")
    except Refusal as refusal:
        assert str(refusal).startswith(f"{name} ")
    else:
        assert any("$ecret" in (value if isinstance(value, list) else [value]) for value in found.values())


@pytest.mark.parametrize(
    ("name", "value", "setting", "expected"),
    [
        ("PAWL_SECRET_KEY", "$2b$key", "SECRET_KEY", "$2b$key"),
        ("PAWL_SECRET_KEY", "$PAWL_SECRET_KEY", "SECRET_KEY", "$PAWL_SECRET_KEY"),
        ("REDIS_URL", "redis://cache/1", "REDIS_URL", "redis://cache/1"),
        ("PAWL_HTTPS", "yes", "PAWL_HTTPS", True),
        ("PAWL_QUERY_DAYS", "7", "PAWL_QUERY_DAYS", 7),
    ],
)
def test_a_value_may_name_another_variable(read, monkeypatch, name, value, setting, expected):
    monkeypatch.setenv("FROM_THE_PLATFORM", value)

    assert read(name, "$FROM_THE_PLATFORM")[setting] == expected


@pytest.mark.parametrize("name", sorted(MODULE_OF))
def test_a_blank_is_the_same_as_no_value(read, monkeypatch, name):
    blank = read(name, "")
    monkeypatch.delenv(name)
    unset = run_path(blank["__file__"])

    assert {key: value for key, value in blank.items() if key.isupper()} == {
        key: value for key, value in unset.items() if key.isupper()
    }


@pytest.mark.parametrize(
    ("name", "value", "setting", "expected"),
    [
        ("PAWL_SECRET_KEY", "$2b$ \\$key ", "SECRET_KEY", "$2b$ \\$key "),
        (
            "PAWL_HOSTS",
            " a.example, b.example ,, ",
            "ALLOWED_HOSTS",
            ["a.example", "b.example", "127.0.0.1", "localhost"],
        ),
        ("PAWL_ACCOUNTS", "debtors=1105, SRA=4100, ", "PAWL_ACCOUNTS", ["debtors=1105", "SRA=4100"]),
        ("PAWL_PROXY", "10.0.0.1 ", "PAWL_PROXY", "10.0.0.1"),
        ("PAWL_BIND", " 0.0.0.0\r", "PAWL_BIND", "0.0.0.0"),
        ("REDIS_URL", " redis://cache/1\n", "REDIS_URL", "redis://cache/1"),
        ("PAWL_AQ_CORRECTION_PERCENT", "0", "PAWL_AQ_CORRECTION_PERCENT", 0),
        ("PAWL_DEBUG", "y", "DEBUG", True),
        ("PAWL_DEBUG", "n", "DEBUG", False),
    ],
)
def test_spaces_are_dropped_from_all_but_the_secret_key(read, name, value, setting, expected):
    assert read(name, value)[setting] == expected


@pytest.mark.parametrize(("written", "meant"), [*((one, one) for one in PASSWORDS), ("hun%2Fter%25", "hun/ter%")])
def test_a_password_may_hold_any_character_escaped_or_not(written, meant):
    database = postgresql_config(f"postgresql://me@corp:{written}@db:6432/books?application_name=a@b/c")
    mail = email_config(f"smtp+tls://me@corp:{written}@mail:587")
    redis = redis_url(f"redis://:{written}@cache:6380/2")

    assert [database[key] for key in ("USER", "PASSWORD", "HOST", "PORT", "NAME", "OPTIONS")] == [
        *("me@corp", meant, "db", 6432, "books"),
        {"application_name": "a@b/c"},
    ]
    assert [mail[f"EMAIL_{key}"] for key in ("HOST_USER", "HOST_PASSWORD", "HOST", "PORT")] == [
        *("me@corp", meant, "mail", 587)
    ]
    assert as_redis_reads(redis) == {"password": meant, "host": "cache", "port": 6380, "db": 2}
    assert [as_celery_reads(redis)[key] for key in ("password", "hostname")] == [meant, "cache"] and ";" not in redis


@pytest.mark.parametrize(
    ("url", "host", "name"),
    [
        ("postgresql:///pawl", "", "pawl"),
        ("postgres://u:p@[::1]:5433/pawl", "::1", "pawl"),
        ("postgresql://u:p@one:5432,two:5433/pawl", "one,two", "pawl"),
        ("postgresql://u:p@//run/postgresql/pawl", "/run/postgresql", "pawl"),
        ("postgresql://u:p@db/pawl@2026", "db", "pawl@2026"),
        ("postgresql://db:5432/pawl?user=me@corp&sslrootcert=/ca.pem", "db", "pawl"),
        ("postgresql:///?service=pawl", "", ""),
    ],
)
def test_each_form_of_database_address_is_read(url, host, name):
    config = postgresql_config(url)

    assert (config["HOST"], config["NAME"]) == (host, name)


@pytest.mark.parametrize(("path", "database"), [("", 0), ("/", 0), ("//", 0), ("/3", 3), ("//3", 3)])
def test_each_form_of_redis_database_number_is_read(path, database):
    url = redis_url(f"redis://cache:6379{path}")

    assert as_redis_reads(url).get("db", 0) == database
    assert int((as_celery_reads(url)["virtual_host"] or "").lstrip("/") or 0) == database


def test_a_misspelt_database_option_is_refused_with_the_likely_one():
    known = "postgresql:///pawl?sslmode=require&assume_role=owner&conn_max_age=60&options=-cjit%3Don"

    assert postgresql_config(known)["OPTIONS"] == {"sslmode": "require", "assume_role": "owner", "options": "-cjit=on"}
    with pytest.raises(Refusal, match=r"^DATABASE_URL .* Did you mean sslmode\?"):
        postgresql_config("postgresql:///pawl?sslmod=require")


def test_a_folder_for_mail_may_hold_an_at_sign():
    assert email_config("filemail:////srv/me@corp")["EMAIL_FILE_PATH"] == "/srv/me@corp"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "mysql://u:hunter@db/pawl"),
        ("DATABASE_URL", "postgresql://u:hunter@db:port/pawl"),
        ("DATABASE_URL", "postgresql://u:hunter/pawl"),
        ("DATABASE_URL", "postgresql://u:hunter@db"),
        ("DATABASE_URL", "postgresql://u:hunter?a=b@db/pawl"),
        ("DATABASE_URL", "postgresql://u:12/a?hunter=b@db/pawl"),
        ("REDIS_URL", "redis://:hunter"),
        ("REDIS_URL", "redis://:hunter@[::1/0"),
        ("REDIS_URL", "redis://:hunter@cache/first"),
        ("REDIS_URL", "redis://cache/0?password=hunter"),
        ("REDIS_URL", "redis://:hunter@cache/0?ssl_cert_reqs=required"),
        ("REDIS_URL", "rediss://:hunter@cache/0?ssl_cert_reqs=requried"),
        ("REDIS_URL", "rediss://:hunter@cache/0?ssl_check_hostname=flase"),
        ("REDIS_URL", "rediss://:hunter@cache/0?ssl_ca_certs=/no/such.pem"),
        ("EMAIL_URL", "smtp://u:hunter"),
        ("EMAIL_URL", "hunter://u:p@mail"),
    ],
)
def test_an_address_that_cannot_be_read_is_refused_and_no_traceback_holds_its_password(read, name, value):
    with pytest.raises(Refusal, match=f"^{name} ") as refusal:
        read(name, value)

    assert "hunter" not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    ("options", "required", "checks_name"),
    [
        ("", "required", True),
        ("?ssl_cert_reqs=CERT_REQUIRED", "required", True),
        ("?ssl_cert_reqs=required&ssl_check_hostname=0", "required", False),
        ("?ssl_cert_reqs=CERT_NONE", "none", False),
    ],
)
def test_both_redis_libraries_are_told_the_same_about_tls(options, required, checks_name):
    url = redis_url(f"rediss://cache/0{options}")
    ours, celerys = as_redis_reads(url), as_celery_reads(url)["ssl"]

    assert (ours["ssl_cert_reqs"], ours["ssl_check_hostname"]) == (required, checks_name)
    assert (celerys["ssl_cert_reqs"].name, celerys["ssl_check_hostname"]) == (f"CERT_{required.upper()}", checks_name)
