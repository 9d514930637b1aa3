"""Run inside an installation: tries every URL of the back office as every role, and prints what happened as JSON."""

import json
import logging
import re
from functools import cache
from html import unescape

import django

django.setup()

from django.contrib import admin  # noqa: E402
from django.contrib.auth.models import User  # noqa: E402
from django.db import connection, transaction  # noqa: E402
from django.test import Client, RequestFactory  # noqa: E402
from django.urls import resolve, reverse  # noqa: E402

from common.admin.undoing import kinds_loaded_by  # noqa: E402

USERS = ("operator", "approver", "finance", "transporter", "auditor", "no-role")
# Logging in and out, and one's own password, are for everybody.
OWN = ("login", "logout", "password_change", "password_change_done")
ARGUMENTS = {"app_label": "billing", "name": "invoices", "code": "EA", "day": "2026-01-08"}


def routes(patterns):
    for pattern in patterns:
        if hasattr(pattern, "url_patterns"):
            yield from routes(pattern.url_patterns)
        elif pattern.name and pattern.name not in OWN:
            yield pattern


def owner_of(name):
    for model, model_admin in admin.site._registry.items():
        prefix = f"{model._meta.app_label}_{model._meta.model_name}_"
        if name.startswith(prefix):
            return model_admin, name.removeprefix(prefix)
    return None, name


@cache
def visible(model_admin, user):
    request = RequestFactory().get("/")
    request.user = user
    return list(model_admin.get_queryset(request).order_by("-pk")[:60])


def example(model_admin, action_name, user):
    """An object that this user can see, at a stage at which the action is offered, if the demo has one."""
    objects = visible(model_admin, user) or visible(model_admin, User.objects.get(username="admin"))
    when = next((action.when for action in model_admin.declared_actions() if action.name == action_name), None)
    if action_name == "undo":  # It is for the role that loads the kind.
        objects = [load for load in objects if load.kind in kinds_loaded_by(user)] or objects
    return next((obj for obj in objects if when is None or when(obj)), objects[0] if objects else None)


def address(pattern, user):
    model_admin, action = owner_of(pattern.name)
    regex = pattern.pattern.regex
    if model_admin and regex.groups:
        obj = example(model_admin, action, user)
        arguments = [obj.pk if obj else 1, 1][: regex.groups]
    else:
        arguments = [ARGUMENTS.get(name, 1) for name in regex.groupindex]
    return reverse(f"admin:{pattern.name}", args=arguments)


@cache
def route_of(url):
    return resolve(url).url_name


def is_step(name):
    model_admin, action = owner_of(name)
    steps = [one.name for one in model_admin.declared_actions() if one.form] if model_admin else []
    return action in (*steps, "add", "delete", "import", "process_import", "password_change")


def attempt(client, method, url):
    written, savepoints = [], {}

    def watch(execute, sql, *rest):
        """A trial that a page rolls back, so as to show an effect, has written nothing."""
        if re.match(r"\s*(INSERT|UPDATE|DELETE)", sql) and "django_session" not in sql:
            written.append(sql)
        elif sql.startswith("SAVEPOINT"):
            savepoints[sql.split()[-1]] = len(written)
        elif sql.startswith("ROLLBACK TO SAVEPOINT"):
            del written[savepoints[sql.split()[-1]] :]
        return execute(sql, *rest)

    with transaction.atomic(), connection.execute_wrapper(watch):
        response = getattr(client, method)(url)
        transaction.set_rollback(True)
    client.cookies.pop("messages", None)
    page = "" if response.streaming else response.content.decode(errors="replace")
    return {
        "status": "log-in" if "/login/" in response.get("Location", "") else response.status_code,
        "wrote": bool(written),
        "links": sorted({route_of(unescape(link)) for link in re.findall(r'<a [^>]*href="(/admin/[^"?#]*)', page)}),
    }


def main():
    logging.getLogger("django.request").setLevel(logging.ERROR)
    for model_admin in admin.site._registry.values():
        model_admin.list_per_page = 3  # Further rows have the same links, and take most of the time.
    User.objects.get_or_create(username="no-role", is_staff=True)
    found, patterns = [], {pattern.name: pattern for pattern in routes(admin.site.get_urls())}
    for name in (*USERS, "nobody"):
        client = Client(raise_request_exception=False, SERVER_NAME="localhost")
        user = User.objects.get(username="admin" if name == "nobody" else name)
        if name != "nobody":
            client.force_login(user)
        for route, pattern in patterns.items():
            url, asked = address(pattern, user), {"user": name, "route": route, "is_step": is_step(route)}
            found.append({**asked, "method": "get", **attempt(client, "get", url)})
            # A page that only shows is slow to draw, and the auditor, who sees them all, posts to each.
            if found[-1]["status"] != 200 or asked["is_step"] or name == "auditor":
                found.append({**asked, "method": "post", **attempt(client, "post", url)})
    print(json.dumps(found))


if __name__ == "__main__":
    main()
