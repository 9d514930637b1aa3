"""The API. `docs/api.md` states these limits to shippers."""

from pawl.settings.environment import count_from_env

PAWL_API_REQUESTS_PER_MINUTE = count_from_env("PAWL_API_REQUESTS_PER_MINUTE", 3_000)
PAWL_API_UPLOAD_MB = count_from_env("PAWL_API_UPLOAD_MB", 100)

# Authentication, permissions and limits are set on `register.api.views.ShipperView`, which every route extends.
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "common.api.schema.Schema",
    "EXCEPTION_HANDLER": "common.api.problems.handle",
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Pawl",
    "VERSION": "1",
    "DESCRIPTION": (
        "The shippers' API. Send `Authorization: Bearer TOKEN`.\n\n"
        "- Money is in pounds and rates are in pence, both as strings. Energy is in whole kWh.\n"
        "- Dates are `YYYY-MM-DD`, and `from` and `to` are both included.\n"
        "- A list gives `results`, and the URL of its `next` page.\n"
        "- An error is an RFC 9457 problem, with a stable `code` and the `field` at fault.\n"
        "- Send an `Idempotency-Key` with a POST, and it is safe to send again.\n"
        "- You see a site only for the days on which you held it. Anything else is a 404."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    # Without the hook that names each enum, two fields called `status` cannot collide.
    "POSTPROCESSING_HOOKS": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    # By default the page sends the schema's address to an outside validator.
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "defaultModelsExpandDepth": 0},
}
