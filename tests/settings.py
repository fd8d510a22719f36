from chxoffice.settings import *  # noqa: F403
from chxoffice.settings import DATABASES, HOME

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or each test client would list every static file first

if "sqlite" in DATABASES["default"]["ENGINE"]:  # a file, so that threads share it
    DATABASES["default"]["TEST"] = {"NAME": HOME / "test.db"}
    DATABASES["default"]["OPTIONS"]["init_command"] += "; PRAGMA synchronous=OFF"
