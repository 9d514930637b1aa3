"""The back office's look and its log-ins."""

from datetime import timedelta

from pawl.settings.base import PACKAGE_DIR, STATIC_URL

_TEAL = ("f0fdfa", "ccfbf1", "99f6e4", "5eead4", "2dd4bf", "14b8a6", "0f766e", "115e59", "134e4a", "0f3d3a", "042f2e")
_WEIGHTS = (50, *range(100, 1000, 100), 950)
_ICON = f"{STATIC_URL}pawl/icon.svg"

UNFOLD = {
    "SITE_TITLE": "Pawl",
    "SITE_HEADER": "Pawl",
    "SITE_URL": None,
    "SITE_ICON": _ICON,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": _ICON}],
    "STYLES": [f"{STATIC_URL}pawl/css/{path.name}" for path in sorted(PACKAGE_DIR.glob("static/pawl/css/*.css"))],
    "COLORS": {"primary": {str(weight): f"#{shade}" for weight, shade in zip(_WEIGHTS, _TEAL, strict=True)}},
}
FORMAT_MODULE_PATH = "pawl.formats"

LOGIN_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{check}Validator"}
    for check in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
# One name from one address is locked, so a stranger's guesses do not shut out its owner, nor a typist the office.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_TEMPLATE = "backoffice/locked_out.html"
AXES_ENABLE_ADMIN = False

# A load is recorded by its `Load` and the facts' history. The library's log would need an instance for each row.
IMPORT_EXPORT_SKIP_ADMIN_LOG = True

SIMPLE_HISTORY_HISTORY_CHANGE_REASON_USE_TEXT_FIELD = True
# A revert would write a fact without the checks and the replay that a correction gets.
SIMPLE_HISTORY_REVERT_DISABLED = True
