"""The apps, the database and the web server."""

from pathlib import Path

import django_stubs_ext
import environ

from pawl.home import data_folder, secret_key
from pawl.settings.addresses import postgresql_config
from pawl.settings.environment import count_from_env as count_from_env
from pawl.settings.environment import list_from_env, text_from_env, value_from_env

django_stubs_ext.monkeypatch()  # Lets annotations such as `ModelAdmin[Shipper]` be evaluated.
env = environ.Env()
"""For a settings module that extends this one. Pawl's own are read by `pawl.settings.environment`."""

PACKAGE_DIR = Path(__file__).resolve().parent.parent
# A checkout keeps the templates at its top; the wheel carries them inside the package.
TEMPLATE_DIR = (PACKAGE_DIR.parent if (PACKAGE_DIR.parent / "manage.py").exists() else PACKAGE_DIR) / "templates"
PAWL_HOME = data_folder()

SECRET_KEY = value_from_env("PAWL_SECRET_KEY") or secret_key(PAWL_HOME)
DEBUG = env.parse_value(text_from_env("PAWL_DEBUG"), bool)
ALLOWED_HOSTS = [*list_from_env("PAWL_HOSTS"), "127.0.0.1", "localhost"]

INSTALLED_APPS = [
    "pawl",
    "unfold.apps.BasicAppConfig",
    "unfold.contrib.filters",
    "unfold.contrib.import_export",
    "unfold.contrib.simple_history",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.humanize",
    "axes",
    "import_export",
    "simple_history",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "common",
    "register",
    "tariffs",
    "settlement",
    "ratchets",
    "billing",
    "reporting",
    "pawl.apps.BackOfficeConfig",  # Last, so that all that the screens show is registered before they load.
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "pawl.middleware.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "common.backoffice.outages.OutageMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "pawl.urls"
WSGI_APPLICATION = "pawl.wsgi.application"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATE_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    },
]

if _url := text_from_env("DATABASE_URL"):
    DATABASES = {"default": postgresql_config(_url)}
else:
    DATABASES = {
        "default": {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": PAWL_HOME / "pawl.sqlite3",
            # WAL lets pages be read during a run; IMMEDIATE makes writers queue rather than fail.
            "OPTIONS": {
                "transaction_mode": "IMMEDIATE",
                "timeout": 120,
                "init_command": "PRAGMA journal_mode=WAL; PRAGMA cache_size=-65536;",
            },
        }
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "Europe/London"
USE_TZ = True

# Static files are served from where they are installed, so there is no collectstatic step.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"stderr": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
}
