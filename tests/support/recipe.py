"""The shell blocks of docs/operations.md, run by bash at a terminal.

Only what belongs to the machine is exchanged: ports, the folders under /etc, and the commands that
install packages and manage services.
"""

import contextlib
import os
import pty
import re
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.demo import ROOT, Installation
from tests.support.servers import certificate, eventually, free_port

HOST, PASSWORD = "exchange.example.com", "a long pass phrase"
ANSWERS = {"Username": "first", "Email": "", "Password:": PASSWORD, "(again):": PASSWORD}
MACHINE = """
set -eo pipefail
sudo() { if [ "$1" = -u ]; then PGUSER=$2 "${@:3}"; else "$@"; fi; }
apt-get() { :; }
make() { :; }
systemctl() { "start_$2" & }
start_nginx() { exec nginx -e stderr -c "$PWD/etc/nginx/nginx.conf"; }
start_pgbouncer() { exec pgbouncer $([ $UID = 0 ] && echo -u nobody) etc/pgbouncer/pgbouncer.ini; }
"""
NGINX = """
daemon off; master_process off; pid {folder}/nginx.pid;
events {{}}
http {{
    access_log off; gzip on; {temporary}
    include sites-enabled/*;
}}
"""
DIRECTORIES = {
    "nasdaqlisted.txt": "Symbol|Security Name|Market Category|Test Issue|Financial Status"
    "|Round Lot Size|ETF|NextShares\nNNN|Société N - Common Stock|Q|N|N|100|N|N\n",
    "otherlisted.txt": "ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size"
    "|Test Issue|NASDAQ Symbol\nAAA|A Corp. Common Stock|N|AAA|N|100|N|AAA\n",
}


def block(heading):
    section = (ROOT / "docs" / "operations.md").read_text().partition(f"# {heading}\n")[2]
    return re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]


class Recipe(Installation):
    def __init__(self, postgres, redis, *additions):
        self.folder = Path(tempfile.mkdtemp())
        self.folder.chmod(0o755)  # PgBouncer will not run as root
        super().__init__(self.folder / "work")
        self.tls_port, self.shown = free_port(), ""
        name = f"chx{self.port}"
        own = {
            r"chxoffice serve\b": f"chxoffice serve --port {self.port}",
            r":8000\b": f":{self.port}",
            r"listen 443\b": f"listen 127.0.0.1:{self.tls_port}",
            f"https://{HOST}": f"https://{HOST}:{self.tls_port}",
            r"\b5432\b": str(postgres.port),
            r"\b6432\b": str(free_port()),
            r"\bchx\b": name,
            "redis://127.0.0.1/0": redis.url(),
            "/etc/": f"{self.folder}/etc/",
        }
        head, export, tail = re.split(
            "(?m)(^export .*\n)", block("From nothing to a running exchange")
        )
        text = "".join([head, export, *map(block, additions), tail])
        self.script = re.sub(
            "|".join(f"({pattern})" for pattern in own),
            lambda found: list(own.values())[found.lastindex - 1],
            text,
        )
        del self.environment["CHXOFFICE_HOME"]
        self.environment |= {"HOME": str(self.folder), "USER": name, "PGUSER": name}
        self.environment |= {"PGHOST": "127.0.0.1", "PGPORT": str(postgres.port)}
        self.environment["PATH"] += ":/usr/sbin"
        self.environment["no_proxy"] = "127.0.0.1"

    def lay_out(self):
        etc = self.folder / "etc"
        for name in ("nginx/sites-enabled", "pgbouncer", "ssl"):
            (etc / name).mkdir(parents=True)
        self.certificate, _ = certificate(etc / "ssl", HOST)
        shutil.copy("/etc/nginx/proxy_params", etc / "nginx")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        temporary = " ".join(f"{kind}_temp_path {self.home}/{kind};" for kind in kinds)
        (etc / "nginx/nginx.conf").write_text(NGINX.format(folder=self.home, temporary=temporary))
        (self.folder / ".venv").symlink_to(sys.prefix)
        for name, text in DIRECTORIES.items():
            (self.folder / name).write_text(text + "File Creation Time: 1218202621:31|||||||\n")

    def __enter__(self):
        self.lay_out()
        self.keyboard, terminal = pty.openpty()
        ending = "env -0 > draft; mv draft environment; wait"
        with (self.folder / "output").open("w") as output:
            self.shell = subprocess.Popen(
                ["bash", "-c", MACHINE + self.script + ending],
                env=self.environment,
                cwd=self.folder,
                stdin=terminal,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        os.close(terminal)
        try:
            for prompt, answer in ANSWERS.items():
                self.wait_for(lambda prompt=prompt: prompt in self.output + self.screen())
                os.write(self.keyboard, f"{answer}\n".encode())
            self.wait_for((self.folder / "environment").exists)
        except BaseException:
            self.__exit__()
            raise
        pairs = (self.folder / "environment").read_text().split("\0")[:-1]
        self.environment = dict(pair.split("=", 1) for pair in pairs)
        return self

    def __exit__(self, *exception):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.shell.pid, signal.SIGKILL)
        self.shell.wait()
        os.close(self.keyboard)
        shutil.rmtree(self.folder)

    def wait_for(self, condition):
        eventually(lambda: condition() or self.shell.poll() is not None, 90)
        assert self.shell.poll() is None, self.output

    def screen(self):
        """A password is asked for at the terminal itself."""
        if select.select([self.keyboard], [], [], 0)[0]:
            self.shown += os.read(self.keyboard, 1000).decode()
        return self.shown

    @property
    def output(self):
        return (self.folder / "output").read_text()
