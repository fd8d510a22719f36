"""Settings come from the environment, and the defaults are safe. See docs/operations.md."""

from datetime import timedelta
from pathlib import Path

import django_stubs_ext
import environ
from django.utils.functional import lazy

from chxoffice.runtime import environment, redis_url
from chxoffice.runtime.environment import flag, number, text
from chxoffice.runtime.home import find_home, secret_key

django_stubs_ext.monkeypatch()  # lets Django's generic classes take type arguments at run time
env = environ.Env()
PACKAGE = Path(__file__).resolve().parent

# The exchange

EXCHANGE_NAME = text("CHXOFFICE_NAME") or "The Exchange"  # these two head its letters
EXCHANGE_ADDRESS = [line.strip() for line in text("CHXOFFICE_ADDRESS").split(";") if line.strip()]
HOME = find_home(env.str("CHXOFFICE_HOME", "") or "chxoffice-data")
REDIS_URL = text("REDIS_URL")
PARTITIONS = number("CHXOFFICE_PARTITIONS", 1, least=1)
RATE_LIMIT = number("CHXOFFICE_RATE_LIMIT", 3000)  # requests a minute for each user; 0: no limit
ANSWER_WAIT_SECONDS = number("CHXOFFICE_ANSWER_WAIT", 5.0)
SERVER_THREADS = number("CHXOFFICE_THREADS", 48, least=1)
MAX_BACKLOG = number("CHXOFFICE_MAX_BACKLOG", 20_000)  # waiting commands; then 503
FIX_COMP_ID = text("CHXOFFICE_FIX_COMP_ID") or "CHX"
MAX_STREAMS = number("CHXOFFICE_MAX_STREAMS", 1000, least=1)  # in a process; as many for FIX
MAX_BODY_BYTES = 2**20
MAX_UPLOAD_BYTES = 21 * 2**20  # a whole request; each kind of file has a lower limit of its own
# The journal knows nothing of the apps above it, so it is handed these two.
JOURNAL_PARTITIONS = "matching.securities.lookup.partitions"
JOURNAL_STORE = "matching.trading.store.store"
SWEEP_SECONDS = 1
DUE_JOBS = [
    "matching.journal.runners.wake_due_writers",
    "matching.gateway.links.release_lost",
    "matching.controls.services.run_out_countdowns",
    "matching.files.halts.apply_due",
    "reviews.eligibility.services.apply_due_changes",
    "reviews.cases.deadlines.sweep",
    "reviews.registrations.quoting.start_measuring",
    "reviews.surveillance.scans.start_waiting",
    "reviews.discipline.suspensions.follow_terms",
    "matching.trading.tallies.count",
    "reviews.filings.announcing.remind",
    "chxoffice.core.audit.seal",
    "chxoffice.notices.mail.send_waiting",
    "reviews.filings.replays.start_waiting",
]

# Mail goes to files in the data folder unless EMAIL_URL names a server.

SITE_URL = text("CHXOFFICE_URL").rstrip("/") or "http://127.0.0.1:8000"
DEFAULT_FROM_EMAIL = env.str("CHXOFFICE_FROM_EMAIL", "secretary@localhost")
EMAIL_TIMEOUT = 10
EMAIL_BACKEND, EMAIL_FILE_PATH = "django.core.mail.backends.filebased.EmailBackend", HOME / "outbox"
globals().update(environment.email("EMAIL_URL"))
MAIL_IS_SET_UP = bool(text("EMAIL_URL"))

# Security

DEBUG = flag("CHXOFFICE_DEBUG")
SECRET_KEY = env.str("CHXOFFICE_SECRET_KEY", "") or lazy(secret_key, str)(HOME)
CSRF_TRUSTED_ORIGINS = [environment.origin(SITE_URL)] if text("CHXOFFICE_URL") else []
ALLOWED_HOSTS = environment.hosts(SITE_URL)
if flag("CHXOFFICE_HTTPS"):  # behind a proxy that ends TLS
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$", "^readyz$"]

REQUIRE_TOTP = flag("CHXOFFICE_REQUIRE_TOTP")  # of all staff
OTP_TOTP_ISSUER = "chxoffice"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
AXES_FAILURE_LIMIT, AXES_COOLOFF_TIME = 5, timedelta(minutes=15)
AXES_LOCKOUT_PARAMETERS = ["username"]  # not by address: behind a proxy everyone has the same one
AXES_RESET_ON_SUCCESS, AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = True, False
AXES_LOCKOUT_TEMPLATE = "members/locked.html"
AXES_USERNAME_CALLABLE = "chxoffice.members.authentication.attempted_username"
AXES_ENABLE_ADMIN = False
SILENCED_SYSTEM_CHECKS = ["axes.W006"]  # it asks for a lockout by address

AUTH_USER_MODEL = "members.User"
LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
PASSWORD_HASHERS = ["chxoffice.members.hashers.Argon2"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

# Storage

DATABASES = {"default": environment.database(HOME / "exchange.db")}
DATABASE_TIMEOUT_SECONDS = number("CHXOFFICE_DATABASE_TIMEOUT", 15.0, least=1)
# For all of a server's workers; and without Redis, for its long jobs too.
WEB_CONNECTIONS = number("CHXOFFICE_WEB_CONNECTIONS", 25, least=4 if REDIS_URL else 6)
WORKER_CONNECTIONS = number("CHXOFFICE_WORKER_CONNECTIONS", 15, least=9)
_budget = WORKER_CONNECTIONS if REDIS_URL else WEB_CONNECTIONS  # each process takes one from it
WHAT_IF_PROCESSES = max(1, min(number("CHXOFFICE_WHAT_IF_PROCESSES", 2, least=1), _budget - 8))
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CELERY_BROKER_URL = "memory://"
if REDIS_URL:
    CACHES = {"default": {"BACKEND": "chxoffice.runtime.redis_link.Cache", "LOCATION": REDIS_URL}}
    CELERY_BROKER_URL, CELERY_BROKER_USE_SSL, CELERY_BROKER_TRANSPORT_OPTIONS = redis_url.broker(
        redis_url.client_options(REDIS_URL)
    )

CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False  # the sweep sends again whatever was lost
CELERY_WORKER_POOL = "threads"  # whichever thread takes a partition finds its books in memory
CELERY_WORKER_CONCURRENCY = PARTITIONS + 4
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
# A worker takes them all unless it is given `-Q`, which pins partitions to it.
WRITER_QUEUES = [f"partition-{number}" for number in range(16)]
CELERY_TASK_QUEUES = {name: {"routing_key": name} for name in ["celery", *WRITER_QUEUES]}
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"  # what is due is in the database: no state file
CELERY_BEAT_SCHEDULE = {"sweep": {"task": "chxoffice.core.tasks.sweep", "schedule": SWEEP_SECONDS}}

# Django

INSTALLED_APPS = [
    "chxoffice.core",
    "chxoffice.site",
    "chxoffice.members",
    "chxoffice.notices",
    "chxoffice.rulebook",
    "matching.journal",
    "matching.securities",
    "matching.trading",
    "matching.console",
    "matching.controls",
    "matching.files",
    "matching.gateway",
    "reviews.cases",
    "reviews.committees",
    "reviews.registrations",
    "reviews.surveillance",
    "reviews.discipline",
    "reviews.eligibility",
    "reviews.erroneous",
    "reviews.filings",
    "reviews.specialists",
    "reviews.options",
    "chxoffice.demo",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_otp",
    "django_otp.plugins.otp_totp",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "chxoffice.runtime.connections.releasing",
    "chxoffice.site.proxy.public_host",
    "chxoffice.site.monitoring.measure",
    "chxoffice.site.middleware.content_security_policy",
    "chxoffice.site.middleware.refuse_nul",
    "chxoffice.site.middleware.limit_size",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django_otp.middleware.OTPMiddleware",
    "chxoffice.members.two_step.gate",
    "django.contrib.messages.middleware.MessageMiddleware",
    "chxoffice.ui.unsent.Middleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
CSRF_FAILURE_VIEW = "chxoffice.ui.unsent.stale_page"
ROOT_URLCONF = "chxoffice.site.urls"
WSGI_APPLICATION = "chxoffice.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [PACKAGE / "templates", PACKAGE.parent / "templates"],  # in a wheel; in a checkout
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": [
                "django.contrib.humanize.templatetags.humanize",
                "django.templatetags.static",
                "chxoffice.ui.tags",
                "chxoffice.notices.tags",
                "chxoffice.rulebook.tags",
                "chxoffice.site.tags",
                "matching.console.tags",
                "matching.gateway.stream.tags",
                "reviews.filings.tags",
            ],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [PACKAGE / "static"]
WHITENOISE_USE_FINDERS = True  # serve from the installed packages: no collectstatic step

TIME_ZONE = "America/Chicago"
USE_I18N = False
FORMAT_MODULE_PATH = "chxoffice.formats"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"line": {"class": "chxoffice.runtime.logs.JSONFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
    "root": {"handlers": ["stderr"], "level": environment.log_level("CHXOFFICE_LOG_LEVEL")},
    "loggers": {
        "django": {"handlers": []},
        "django.request": {"level": "ERROR"},
        "psycopg.pool": {"level": "WARNING"},
    },
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["chxoffice.members.authentication.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["matching.gateway.rest.parsing.ExactJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["chxoffice.ui.api.policies.Renderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "chxoffice.ui.api.policies.FirstChoice",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_THROTTLE_CLASSES": ["chxoffice.ui.api.policies.RateLimit"],
    "DEFAULT_PAGINATION_CLASS": "chxoffice.ui.api.policies.Pages",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "matching.gateway.rest.schema.Schema",
    "EXCEPTION_HANDLER": "chxoffice.ui.api.errors.answer_error",
    "NUM_PROXIES": 1 if flag("CHXOFFICE_HTTPS") else 0,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "chxoffice",
    "DESCRIPTION": "Send orders and follow them. Prices are decimal strings; times are Chicago's.",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "TAGS": [{"name": name} for name in ("orders", "batch", "events", "trades", "securities")],
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": f"{STATIC_URL}chxoffice/icon.svg",
    "SWAGGER_UI_SETTINGS": {"deepLinking": False, "validatorUrl": None},
    "POSTPROCESSING_HOOKS": ["matching.gateway.rest.schema.add_components"],
}
