"""`demo --flow`: a LOBSTER message file as the orders of one more member."""

import logging
import secrets
import threading
from http.client import HTTPException
from pathlib import Path

from chxoffice.core.roles import Role
from chxoffice.members import services as members
from chxoffice.members.models import Member, User
from chxoffice.tables import text
from matching.files import flow, lobster
from matching.files.client import Client
from matching.securities import services as securities
from matching.securities.models import Security

logger = logging.getLogger(__name__)


class Flow:
    def __init__(self, path: Path) -> None:
        """Raises BadFile."""
        lines = lobster.messages(text.unpack(flow.read_file(path)))
        if not lines:
            raise text.BadFile(
                "It is not a LOBSTER message file, which has six columns of numbers."
            )
        self.symbol, run = lobster.named(path.name)[0], secrets.token_hex(2)
        self.timed = [
            (at, command | {"symbol": self.symbol, "id": f"{run}-{command['id']}"})
            for at, command in lobster.commands(lines)
            if "id" in command
        ]
        for number, cells in lines:
            if cells[1] == str(lobster.HALT):  # a member cannot call one
                lines.account.leave_out(number, "halt message")
        self.notes = lines.account.notes()

    def start(self, url: str, speed: float) -> None:
        operator = User.objects.get(username="operator")
        if not Member.objects.filter(pk="FLOW").exists():
            firm = members.add_member(operator, code="FLOW", name="Recorded flow", kind="off_floor")
            members.add_user(
                operator, username="flow", password=None, member=firm, roles=[Role.TRADER]
            )
        security = Security.objects.filter(pk=self.symbol).first() or securities.add_security(
            operator, symbol=self.symbol, name="Recorded flow", listing_market="NASDAQ", round_lot=1
        )
        securities.open_security(operator, security)
        client = Client(
            url, members.issue_token(operator, User.objects.get(username="flow"), name="Demo")
        )

        def play() -> None:
            try:
                client.call("POST", "controls/cancel-all/", {})  # what an earlier run left
                client.play(self.timed, speed)
            except (OSError, HTTPException) as error:
                logger.warning("The recorded flow stopped: %s", error)

        threading.Thread(target=play, daemon=True).start()
