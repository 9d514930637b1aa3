"""Run inside an installation: opens every list, filter, search and site page, and prints their seconds as JSON.

Pages are of ten rows, so that a small market shows as many as a large one.
"""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import django

django.setup()

from django.contrib import admin
from django.contrib.auth.models import User
from django.test import Client, RequestFactory
from django.urls import reverse
from django.utils.http import urlencode

from benchmarks.market import RARE_SHIPPER, SHIPPERS
from pawl.api.urls import V1
from ratchets.models import Ratchet
from register.admin.site_lists import BySiteAdmin
from register.api.views import ListView
from register.models import Registration

ROWS, TRIES = 10, 3


def back_office(user: User) -> Iterator[tuple[str, str]]:
    site = Registration.objects.filter(product_class=4).order_by("-site_id")[150]
    ratchet = Ratchet.objects.order_by("-site_id")[0]
    terms = {"MPRN": site.site_id, "first digits": site.site_id[:4], "name": site.name, "postcode": site.postcode}
    terms |= {"a common word": "Site", "no match": "Nowhere"}
    yield "Dashboard", reverse("admin:index")
    for kind, term in terms.items():
        yield f"Search: {kind}", f"{reverse('admin:search')}?{urlencode({'q': term})}"
    for kind, mprn in (("Class 4", site.site_id), ("ratcheting", ratchet.site_id)):
        yield f"Site page: {kind}", reverse("admin:register_supplypoint_change", args=[mprn])
    yield "Ratchet page", reverse("admin:ratchets_ratchet_change", args=[ratchet.pk])
    request: Any = RequestFactory().get("/")
    request.user = user
    for model, screens in admin.site._registry.items():
        screens.list_per_page = ROWS  # type: ignore[misc]
        name, url = str(model._meta.verbose_name_plural), f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        if not screens.has_view_permission(request):
            continue
        yield f"List of {name}", url
        for kind in ("MPRN", "name") if isinstance(screens, BySiteAdmin) else ():
            yield f"List of {name}, by {kind}", f"{url}?{urlencode({'q': terms[kind]})}"
        for spec in getattr(screens.get_changelist_instance(request), "drop_downs", ()):
            choices = spec.lookup_choices
            for place, (value, _) in zip(("first", "last"), choices[:1] + choices[1:][-1:], strict=False):
                yield f"List of {name}, {place} {spec.title}", f"{url}?{urlencode({spec.parameter_name: value})}"


def api(shipper: str) -> Iterator[tuple[str, str]]:
    mprn = Registration.objects.filter(shipper=shipper, product_class=2).order_by("-site_id")[0].site_id
    yield "supply-points/MPRN/", f"/api/v1/supply-points/{mprn}/"
    for route in V1:
        view = getattr(route.callback, "view_class", object)
        if issubclass(view, ListView) and not route.pattern.regex.groups:
            url = f"/api/v1/{route.pattern}?limit={ROWS}"
            yield str(route.pattern), url
            if "mprn" in getattr(view.filterset_class, "base_filters", ()):
                yield f"{route.pattern}?mprn=", f"{url}&mprn={mprn}"


def seconds(client: Client, url: str) -> float:
    """The best of a few, since the first compiles the templates."""
    times = []
    for _ in range(TRIES):
        start = time.perf_counter()
        response = client.get(url, follow=True)
        times.append(time.perf_counter() - start)
        if response.status_code != 200:
            sys.exit(f"{url} answered {response.status_code}.")
    return min(times)


def main(tokens: list[str]) -> None:
    user, _ = User.objects.get_or_create(username="benchmark", is_staff=True, is_superuser=True)
    client = Client(SERVER_NAME="localhost")
    client.force_login(user)
    found = {name: seconds(client, url) for name, url in back_office(user)}
    for shipper, token in zip((SHIPPERS[0], RARE_SHIPPER), tokens, strict=True):
        client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Bearer {token}"})
        found |= {f"API as {shipper}: {name}": seconds(client, url) for name, url in api(shipper)}
    print(json.dumps(found))


if __name__ == "__main__":
    main(sys.argv[1:])
