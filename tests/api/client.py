"""A shipper's system."""

from datetime import date

from django.test import Client
from django.utils import timezone

from common.models import Installation
from register.services.access import tokens


def freeze(day):
    Installation.objects.update(frozen_on=date.fromisoformat(str(day)))


class Api:
    """Paths are below /api/v1/, unless they are whole."""

    def __init__(self, shipper="AAA", **options):
        self.token, self.secret = tokens.issue(shipper, now=timezone.now(), **options) if shipper else (None, "")
        self.client = Client(headers={"Authorization": f"Bearer {self.secret}"} if shipper else {})

    def get(self, path, query=None, **parameters):
        return self.client.get(_whole(path), (query or {}) | parameters)

    def post(self, path, body=None, *, form=None, key=None, content_type="application/json"):
        headers = {} if key is None else {"Idempotency-Key": key}
        if form is not None:
            return self.client.post(_whole(path), form, headers=headers)
        return self.client.post(_whole(path), {} if body is None else body, content_type, headers=headers)

    def json(self, path, query=None, **parameters):
        response = self.get(path, query, **parameters)
        assert response.status_code == 200, response.content
        return response.json()

    def all(self, path, query=None, **parameters):
        page = self.json(path, query, **parameters)
        return page["results"] + (self.all(page["next"]) if page["next"] else [])


def problem(response):
    """An error's status, code and field."""
    assert response["Content-Type"] == "application/problem+json", response.content
    body = response.json()
    assert list(body) == ["type", "title", "status", "code", "detail", "field", "errors"]
    assert body["status"] == response.status_code
    return response.status_code, body["code"], body["field"]


def _whole(path):
    return path if path.startswith(("/", "http")) else f"/api/v1/{path}"
