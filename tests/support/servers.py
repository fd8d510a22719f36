"""PostgreSQL and Redis, started from the installed programs on loopback ports of their own."""

import email
import itertools
import os
import shutil
import socket
import socketserver
import subprocess
import tempfile
import threading
import time
from email import policy
from pathlib import Path

import psycopg
import redis


def needs(package):
    return f"needs the Debian package {package}"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, seconds=60, ignoring=(), pause=0.05):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if value := condition():
                return value
        except ignoring:
            pass
        time.sleep(pause)
    raise TimeoutError(f"Not true after {seconds} seconds")


def certificate(folder, host):
    """A new self-signed certificate and its key."""
    files = folder / "exchange.pem", folder / "exchange.key"
    command = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    names = ["-subj", f"/CN={host}", "-addext", f"subjectAltName=DNS:{host}"]
    outputs = ["-out", files[0], "-keyout", files[1]]
    subprocess.run([*command.split(), *names, *outputs], check=True, capture_output=True)
    return files


def postgres_program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return str(debian[-1]) if debian else shutil.which(name)


class Server:
    def __init__(self):
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp())

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(Server):
    def __init__(self, durable=True):
        super().__init__()
        self.options = f"-p {self.port} -k {self.folder} -c listen_addresses=127.0.0.1"
        self.options += "" if durable else " -c fsync=off"
        self.user = "nobody" if os.geteuid() == 0 else None  # it will not run as root
        self.names = itertools.count()
        if self.user:
            shutil.chown(self.folder, self.user)
        self.run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-sync")

    def run(self, program, *arguments):
        command = [postgres_program(program), "-D", self.folder / "data", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, capture_output=True)

    def start(self):
        self.run("pg_ctl", "start", "--wait", "-l", self.folder / "log", "-o", self.options)

    def stop(self):
        self.run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def url(self, database="postgres"):
        return f"postgres://postgres@127.0.0.1:{self.port}/{database}"

    def new_database(self, template="template1", options=""):
        name = f"exchange{next(self.names)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template} {options}")
        return self.url(name)


class Redis(Server):
    def __init__(self, *options):
        super().__init__()
        self.options = list(map(str, options))

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", "", *self.options]
        self.process = subprocess.Popen(
            ["redis-server", *options], cwd=self.folder, stdout=subprocess.DEVNULL
        )
        eventually(redis.Redis(port=self.port).ping, ignoring=redis.RedisError)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"


class Mailbox(socketserver.ThreadingTCPServer):
    """Enough of an SMTP server to take messages."""

    daemon_threads = True

    class Session(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    text = b"".join(iter(self.rfile.readline, b".\r\n"))
                    self.server.messages.append(email.message_from_bytes(text, policy=policy.SMTP))
                self.wfile.write(
                    b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n"
                )

    def __init__(self):
        super().__init__(("127.0.0.1", 0), self.Session)
        self.url, self.messages = f"smtp://127.0.0.1:{self.server_address[1]}", []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()

    def last_to(self, address, about=""):
        """The text of the latest such message, once there is one."""

        def texts():
            return [
                f"{m['Subject']}\n{m.get_content()}" for m in self.messages if address in m["To"]
            ]

        return eventually(lambda: [text for text in texts() if about in text])[-1]
