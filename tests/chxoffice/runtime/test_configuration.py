"""What the environment says, and what a command leaves behind."""

import errno
import os
import socket
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError
from django.test import Client

from chxoffice.notices import mail
from chxoffice.notices import services as notices
from chxoffice.notices.models import Email
from chxoffice.runtime import connections, environment, home, redis_url
from chxoffice.site import ports
from tests.support.demo import ROOT, Installation
from tests.support.servers import free_port


@pytest.mark.parametrize(
    ("line", "status"),
    [("--help", 0), ("demo --help", 0), ("check", 0), ("sevre", 1), ("verify", 1)],
)
def test_a_command_that_needs_no_data_folder_makes_none(tmp_path, line, status):
    result = Installation(tmp_path, CHXOFFICE_HOME="").command(*line.split())
    assert result.returncode == status, result.stderr
    assert not list(tmp_path.iterdir())


def test_the_version_is_the_products_own(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert Installation(tmp_path).command("--version").stdout == f"{project['version']}\n"


def test_the_database_makes_a_private_folder_and_no_key(tmp_path):
    folder = tmp_path / "new" / "data"
    result = Installation(tmp_path, CHXOFFICE_HOME=str(folder)).command("showmigrations", "core")
    assert result.returncode == 0, result.stderr
    assert folder.stat().st_mode & 0o077 == 0
    assert [path.name for path in folder.iterdir()] == ["exchange.db"]


@pytest.fixture
def no_hard_links(monkeypatch):
    def link(source, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", link)


def test_a_backup_needs_no_hard_links(office, tmp_path, no_hard_links):
    file = tmp_path / "exchange.zip"
    assert office.command("backup", file).startswith("Wrote")
    written = file.read_bytes()
    with pytest.raises(CommandError, match="File exists"):
        office.command("backup", file)
    assert file.read_bytes() == written and written.startswith(b"PK")
    assert list(tmp_path.iterdir()) == [file] and file.stat().st_mode & 0o077 == 0


def test_nor_does_the_one_secret_key(tmp_path, no_hard_links):
    with ThreadPoolExecutor(8) as pool:
        [key] = set(pool.map(home.secret_key.__wrapped__, [tmp_path] * 8))
    assert len(key) >= 50


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        *(("CHXOFFICE_THREADS", v, lambda n: environment.number(n, 48, 1)) for v in ("x", "0")),
        ("CHXOFFICE_ANSWER_WAIT", "nan", lambda name: environment.number(name, 5.0)),
        ("CHXOFFICE_HTTPS", "ture", environment.flag),
        ("CHXOFFICE_LOG_LEVEL", "loud", environment.log_level),
        ("EMAIL_URL", "mail://u:secret@localhost", environment.email),
        ("CHXOFFICE_URL", "example.com", lambda name: environment.origin(os.environ[name])),
        ("DATABASE_URL", "mysql://u:secret@localhost/chx", environment.database),
        ("DATABASE_URL", "postgres://u:secret/x@localhost/chx", environment.database),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, name, value, read):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=name) as raised:
        read(name)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("localhost:6379", "must begin with"),
        ("redis://localhost/chx", "number of a database"),
        ("redis://localhost:port/0", "Port"),
        ("redis://localhost/0?ssl_ca_certs=ca.pem", "needs rediss"),
        ("rediss://localhost/0?ssl_cert_reqs=yes", "required, optional or none"),
        ("rediss://localhost/0?ssl_ca_cert=ca.pem", "unknown option ssl_ca_cert"),
        ("unix://run/redis.sock", "whole path"),
    ],
)
def test_a_wrong_redis_url_is_explained(url, cause):
    with pytest.raises(ImproperlyConfigured, match=f"REDIS_URL.*{cause}"):
        redis_url.client_options(url)


def test_hosts_and_origins_are_read_as_they_are_compared(monkeypatch):
    monkeypatch.setenv("CHXOFFICE_HOSTS", "A.test:8443, https://b.test/,.c.test,*")
    served = environment.hosts("https://d.test/")
    assert served == ["a.test", "b.test", ".c.test", "*", "d.test", *environment.LOOPBACK]
    assert environment.origin("HTTPS://D.test:443/exchange") == "https://d.test"


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "exchange.test"])
def test_links_lead_to_the_public_address_whatever_the_proxy_sends(office, settings, host):
    settings.SITE_URL, settings.ALLOWED_HOSTS = "https://exchange.test:8443", ["exchange.test"]
    token = office.api("alfa").client.defaults
    answer = Client(**token).get("/api/v1/events/", secure=True, headers={"Host": host})
    assert answer.json()["next"].startswith("https://exchange.test:8443/api/v1/events/")


def test_a_silent_mail_server_is_given_up_on(office, operator, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_TIMEOUT /= 50
    operator.email = "operator@exchange.test"
    notices.post(operator, "A notice", "Words", "/")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        settings.EMAIL_HOST, settings.EMAIL_PORT = silent.getsockname()
        mail.send_waiting()
    assert Email.objects.filter(last_error__contains="timed out").exclude(next_attempt_at=None)


def test_a_port_is_claimed_before_anything_listens_on_it():
    port = free_port()
    with ports.claim("localhost", port) as address:
        assert address == "127.0.0.1"
        with pytest.raises(CommandError, match="already in use"), ports.claim(address, port):
            pass
    with ports.claim(address, port):
        pass


def test_every_kind_of_long_job_has_its_connection(settings):
    settings.WHAT_IF_PROCESSES = 1
    sources = (
        p for top in ("chxoffice", "matching", "reviews") for p in ROOT.glob(f"{top}/**/*.py")
    )
    assert connections.for_long_jobs() == sum(p.read_text().count("jobs.start(") for p in sources)
