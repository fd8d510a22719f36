"""One URL leads Celery and redis-py to the same place, on the same terms."""

import pytest
from celery import Celery
from kombu.exceptions import OperationalError
from redis import ConnectionPool, Redis, RedisError

from chxoffice.runtime import redis_url
from tests.support import servers


@pytest.fixture(scope="module")
def places(installed, tmp_path_factory):
    for program in ("redis-server", "openssl"):
        installed(program)
    folder, port = tmp_path_factory.mktemp("r"), servers.free_port()
    pem, key = servers.certificate(folder, "localhost")
    tls = ["--tls-port", port, "--tls-cert-file", pem, "--tls-key-file", key]
    user = ["--user", "chx", "on", ">p@ss/;,", "~*", "&*", "+@all"]
    options = [*tls, "--tls-auth-clients", "no", "--unixsocket", folder / "socket", *user]
    with servers.Redis(*options) as server:
        yield {"plain": server.port, "tls": port, "pem": pem, "socket": folder / "socket"}


def clients(url):
    options = redis_url.client_options(url)
    address, tls, transport = redis_url.broker(options)
    app = Celery(broker=address, fixups=[], set_as_current=False)
    app.conf.update(
        broker_use_ssl=tls, broker_transport_options=transport, task_publish_retry=False
    )
    return app, Redis(connection_pool=ConnectionPool(**options))


@pytest.mark.parametrize(
    "url",
    [
        "redis://chx:p%40ss%2F%3B%2C@127.0.0.1:{plain}/3",
        "redis://127.0.0.1:{plain}?db=3",
        "rediss://localhost:{tls}/3?ssl_ca_certs={pem}",
        "rediss://127.0.0.1:{tls}/3?ssl_cert_reqs=CERT_NONE",
        "rediss://127.0.0.1:{tls}/3?ssl_cert_reqs=none",
        "unix://{socket}?db=3",
        "unix://chx:p%40ss%2F%3B%2C@{socket}?db=3",
        "redis+socket://{socket}?virtual_host=3",
    ],
)
def test_both_clients_reach_the_same_database(places, url):
    app, client = clients(url.format(**places))
    with app, client:
        client.flushall()
        app.send_task("any", queue="tasks")
        assert client.llen("tasks") == 1 and list(client.info("keyspace")) == ["db3"]


@pytest.mark.parametrize(
    "url", ["rediss://localhost:{tls}/0", "rediss://127.0.0.1:{tls}/0?ssl_ca_certs={pem}"]
)
def test_both_refuse_an_unknown_authority_and_another_name(places, url):
    app, client = clients(url.format(**places))
    with app, pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
        app.send_task("any")
    with client, pytest.raises(RedisError, match="CERTIFICATE_VERIFY_FAILED"):
        client.ping()
