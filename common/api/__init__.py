"""The API's conventions. `docs/api.md` describes them to shippers.

Adding an endpoint
1. Put its view in a module of `<app>/api/`, and its named route in `<app>/api/urls.py`. It is served under /api/v1/.
   `register/api/supply_points.py` is a model to follow.
2. Extend a view of `register.api.views`: `ListView` (with `ordering` and `filterset_class`), `DetailView`, or
   `ShipperView` with your own `get` or `post` under `@extend_schema`. They bring tokens, scopes, limits, errors, paging
   and idempotency. A view's docstring is its description in the schema.
3. Reach every row through `self.shipper_scope` (`ShipperScope`), and never filter by shipper yourself.
4. Read a body with `self.read(SomeInput)`, and a query string with `query_class` and `self.query`. Then make one call
   to a service, with `self.as_of` and `user=self.actor`. Let its `Refusal` rise: that becomes the error.
5. Use `common.api.fields` and `common.api.filters`, so that money is text and bad input is refused.
6. Add a module to `tests/api/examples/`: see `tests/api/walk.py`. A route with no example fails the tests.
"""
