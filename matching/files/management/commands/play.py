import json
import os
from argparse import ArgumentParser
from datetime import time
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.core.management.base import BaseCommand, CommandError

from chxoffice.tables.text import BadFile
from matching.files import flow, ticks
from matching.files.client import Client
from matching.files.markets import MARKETS


class Command(BaseCommand):
    help = "Play quote and trade files into a running exchange, as its away market."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("symbol")
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument(
            "--speed", type=flow.speed, default=1, help="times real time; 0: flat out"
        )
        parser.add_argument(
            "--start", type=time.fromisoformat, default=time(), help="New York time"
        )
        parser.add_argument("--url", help="with a feed's token in CHXOFFICE_TOKEN; else the demo's")

    def handle(
        self, *args: Any, symbol: str, files: list[Path], url: str | None, **options: Any
    ) -> None:
        try:
            client = Client(url, os.environ.get("CHXOFFICE_TOKEN", "")) if url else demo_feed()
            security = client.call("GET", f"securities/{quote(symbol)}/")
            market = security["primary_market"]
            primary = {market, *(name.upper() for name in MARKETS if MARKETS[name] == market)}
            notes: list[str] = []
            timed = ticks.read(files, security["symbol"], primary, options["start"], notes)
            for note in notes:
                self.stderr.write(note, str)
            client.play(timed, options["speed"])
        except (BadFile, OSError, HTTPException) as error:
            raise CommandError(error) from None
        self.stdout.write(f"Played {len(timed):,} quotes and trades in {security['symbol']}.")


def demo_feed() -> Client:
    path = settings.HOME / "demo.json"
    if not path.exists():
        raise CommandError("Give --url, or set CHXOFFICE_HOME to a running demo's folder.")
    demo = json.loads(path.read_text())
    return Client(demo["url"], demo["accounts"]["feed"]["token"])
