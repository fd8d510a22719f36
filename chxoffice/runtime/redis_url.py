"""REDIS_URL is read once, here, because redis-py and Celery would each read it in their own way."""

import ssl
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured
from redis.connection import parse_url

TIMEOUTS = {"socket_timeout": 2, "socket_connect_timeout": 2}
TUNING = (*TIMEOUTS, "socket_keepalive", "retry_on_timeout", "health_check_interval", "client_name")
KEYS = ("ssl_ca_certs", "ssl_ca_path", "ssl_ca_data", "ssl_certfile", "ssl_keyfile", "ssl_password")
TLS = (*KEYS, "ssl_cert_reqs", "ssl_check_hostname", "ssl_ciphers", "ssl_min_version")
VERIFY = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}


def client_options(url: str) -> dict[str, Any]:
    """The arguments of a redis-py pool. Celery's spellings are understood too."""
    try:
        return _read(url)
    except ValueError as error:
        raise ImproperlyConfigured(f"REDIS_URL cannot be used: {error}.") from None


def _read(url: str) -> dict[str, Any]:
    parts = urlsplit(url)
    scheme = "unix" if parts.scheme in ("redis+socket", "socket") else parts.scheme
    query = {"db" if k == "virtual_host" else k: v for k, v in parse_qsl(parts.query)}
    query.pop("max_connections", None)  # the threads bound them, and a refusal would look like loss
    if scheme not in ("redis", "rediss", "unix"):
        raise ValueError("it must begin with redis://, rediss:// or unix://")
    if scheme == "unix" and (parts.hostname or not parts.path):
        raise ValueError("a socket needs its whole path, as in unix:///run/redis/redis.sock")
    if scheme != "unix" and (number := parts.path.strip("/")) and not number.isdecimal():
        raise ValueError("what follows the host must be the number of a database")
    for name in query:
        if name in TLS and scheme != "rediss":
            raise ValueError(f"{name} needs rediss://")
        if name not in ("db", "username", "password", *TUNING, *TLS):
            raise ValueError(f"it has the unknown option {name}")
    given = parse_url(f"{scheme}://{parts.netloc}{parts.path}?{urlencode(query)}")
    options: dict[str, Any] = {"db": 0, **TIMEOUTS, **given}
    if options["socket_timeout"] < 1:  # a writer's wait for work would pass for silence
        raise ValueError("socket_timeout must be at least 1")
    if scheme == "rediss":
        wanted = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
        if wanted not in VERIFY:
            raise ValueError("ssl_cert_reqs must be required, optional or none")
        options["ssl_cert_reqs"] = VERIFY[wanted]
        options.setdefault("ssl_check_hostname", wanted != "none")
    return options


def broker(options: dict[str, Any]) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """The same server for Celery: its URL, its TLS options and its transport's options."""
    user, password = (quote(options.get(name, ""), safe="") for name in ("username", "password"))
    login = f"{user}:{password}@" if user or password else ""
    tls = {name: options[name] for name in TLS if name in options}
    if "path" in options:
        url = f"redis+socket://{login}{quote(options['path'])}?virtual_host={options['db']}"
    else:
        host = options.get("host", "localhost")
        address = f"{f'[{host}]' if ':' in host else host}:{options.get('port', 6379)}"
        url = f"{'rediss' if tls else 'redis'}://{login}{address}/{options['db']}"
    transport = {
        "health_check_interval": 3,  # a worker's wait for tasks has no other timeout
        "max_retries": 0,  # for whoever sends a task; a worker and beat try for ever
    }
    return url, tls, transport | {name: options[name] for name in TUNING if name in options}
