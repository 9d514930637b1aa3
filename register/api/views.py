"""The views that every endpoint extends."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files import File
from django.db.models import QuerySet
from django.http import HttpResponseBase
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework.exceptions import MethodNotAllowed
from rest_framework.generics import GenericAPIView
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from common import clock
from common.api import filters
from common.api.effects import EffectSerializer
from common.api.fields import Input
from common.api.paging import Pages
from common.api.parsers import Json, Negotiation
from common.api.problems import Problem
from common.effects import Effect
from common.errors import NotFound
from common.intake.faults import CONTROL, shown
from common.intake.limits import MB
from common.services import effects
from register.api import idempotency
from register.api.access import BearerToken, WithinRate, WithinScope
from register.services.access.visibility import ShipperScope

BODY_MB = 1


class ShipperView(GenericAPIView):
    authentication_classes = [BearerToken]
    permission_classes = [WithinScope]
    throttle_classes = [WithinRate]
    parser_classes: Sequence[type] = [Json]
    content_negotiation_class = Negotiation
    metadata_class = None
    http_method_names = ["get", "head", "post"]

    query_class: type[Input] | None = None
    """The query string of a route that is not a list."""
    takes_uploads = False
    """Raises the limit on the body."""
    only_reads = False
    """Its POST is a question too long for an address: any token may ask, and it takes no lock and stores no answer."""
    shows_effect = False
    """Its POST changes facts, and its answer gains the shipper's part of the `effect`. See `with_effect`."""
    spooled: File | None = None

    @cached_property
    def shipper_scope(self) -> ShipperScope:
        return ShipperScope(self.request.auth.shipper_id, clock.today())

    @property
    def as_of(self) -> date:
        return self.shipper_scope.as_of

    @property
    def actor(self) -> User:
        """The token, as the author of a change."""
        return self.request.auth.actor

    @cached_property
    def query(self) -> dict[str, Any]:
        return _valid(self.query_class or Input, self.request.query_params)

    def read(self, shape: type[Input]) -> dict[str, Any]:
        return _valid(shape, self.request.data)

    def note_tenures(self, mprns: Iterable[str | None]) -> None:
        """Call this before a `register.api.workings.Working` of these sites is shown."""
        self.tenures = self.shipper_scope.tenures(mprns)

    def answer(self, found: Any, status: int = 200, location: str = "") -> Response:
        """`found`, through the view's serializer. `location` is the path of what a POST made."""
        headers = {"Location": self.request.build_absolute_uri(location)} if location else None
        return Response(self.get_serializer(found).data, status, headers=headers)

    def get_serializer_context(self) -> dict[str, Any]:
        context = super().get_serializer_context()
        return context if self.describing else {**context, "sight": self.shipper_scope, "as_of": self.as_of}

    @property
    def describing(self) -> bool:
        """The schema is being made, so there is no token."""
        return getattr(self, "swagger_fake_view", False)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if request.method not in self.allowed_methods:
            raise MethodNotAllowed(request.method, f"Use {' or '.join(self.allowed_methods)}.")
        if any(isinstance(part, str) and CONTROL.search(part) for part in kwargs.values()):
            raise NotFound
        self._check_parameters()
        if request.method == "POST":
            self._check_size()
        if request.method == "POST" and not self.only_reads:
            # Wrapped here, so that no endpoint can forget it.
            act = partial(getattr(self, request.method.lower()), request, *args, **kwargs)
            act = partial(self._with_effect, act) if self.shows_effect else act
            self.post = lambda *_, **__: idempotency.once(request, self.shipper_scope.shipper, act)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if self.spooled is not None:
            self.spooled.close()
        self.headers["Cache-Control"] = "no-store"
        return super().finalize_response(request, response, *args, **kwargs)

    def parameter_names(self) -> list[str]:
        return list(self.query_class().fields) if self.query_class else []

    def _with_effect(self, act: Callable[[], Response]) -> Response:
        with effects.because("", self.actor), effects.watching() as seen:
            response = act()
        if response.status_code != 202:  # A job has its effect in its summary.
            effect = seen[-1].effect if seen else Effect()
            response.data = {
                **response.data,
                "effect": EffectSerializer(effect.for_shipper(self.shipper_scope.shipper)).data,
            }
        return response

    def _check_parameters(self) -> None:
        known = self.parameter_names()
        for name, values in self.request.query_params.lists():
            if name not in known:
                cure = f"Use {', '.join(known)}." if known else "This route takes none."
                raise Problem(400, "unknown_parameter", f"There is no parameter {shown(name)!r}. {cure}", shown(name))
            if len(values) > 1 or not values[0].strip():
                raise Problem(400, "invalid", f"Give {name} once, with a value.", name)

    def _check_size(self) -> None:
        most = settings.PAWL_API_UPLOAD_MB if self.takes_uploads else BODY_MB
        length = self.request.META.get("CONTENT_LENGTH") or "0"
        if length.isdecimal() and int(length) > most * MB:
            raise Problem(413, "too_large", f"A body here may be at most {most:,} MB.")


class RowsView(ShipperView):
    """Set `model`, and give `rows`."""

    model: Any

    def rows(self) -> QuerySet[Any]:
        """All that this shipper may see here, by way of `self.shipper_scope`."""
        raise NotImplementedError

    def prepare(self, rows: list[Any]) -> None:
        """Fetch, for all of these at once, whatever else the serializer will need."""

    def show(self, status: int = 200, location: str = "", /, **lookup: Any) -> Response:
        """One of `rows`, freshly read."""
        found = self.shipper_scope.one(self.rows(), **lookup)
        self.prepare([found])
        return self.answer(found, status, location)

    def get_queryset(self) -> QuerySet[Any]:
        return self.model._default_manager.none() if self.describing else self.rows()


class ListView(ListModelMixin, RowsView):
    pagination_class = Pages
    filter_backends = [DjangoFilterBackend]
    filterset_class: type[filters.Filters] | None = None
    ordering: Sequence[str] = ("id",)
    """Columns that are never null, and are unique together."""
    orderings: Mapping[str, Sequence[str]] = {}
    """Others, by the name that `?order=` gives."""

    def get(self, request: Request, **path: Any) -> Response:
        return self.list(request)

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset)
        self.prepare(page)
        return page

    def parameter_names(self) -> Any:
        if self.request.method == "POST":
            return super().parameter_names()
        named = self.filterset_class.base_filters if self.filterset_class else ()
        return [*named, "cursor", "limit", *["order"] * bool(self.orderings)]


class DetailView(RowsView):
    """The parts of the path are looked up in `rows`."""

    def get(self, request: Request, **path: Any) -> Response:
        return self.show(**path)


class SiteFilter(filters.Text):
    """`?mprn=`. Naming a site that the shipper has never held is a 404, as it is in a path."""

    def __init__(self, field_name: str = "site", **kwargs: Any) -> None:
        super().__init__(field_name, **{"help_text": "One site.", **kwargs})

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        if value:
            self.parent.view.shipper_scope.site(value, "mprn")
        return super().filter(qs, value)


def _valid(shape: type[Input], data: Any) -> dict[str, Any]:
    serializer = shape(data=data)
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
