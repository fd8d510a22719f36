"""A REST client for the exchange, for what plays files into it and for the demo's members."""

import json
import secrets
import time
from collections.abc import Sequence
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import urlsplit

Timed = tuple[int, dict[str, Any]]  # milliseconds of the day, and a command

BATCH = 500
ATTEMPTS = 90


class Client:
    def __init__(self, url: str, token: str, attempts: int = ATTEMPTS) -> None:
        self.url, self.token, self.attempts = urlsplit(url), token, attempts

    def call(self, method: str, route: str, body: object = None) -> Any:
        """When the exchange says that it is busy, the same request goes again."""
        headers = {"Authorization": f"Bearer {self.token}", "Idempotency-Key": secrets.token_hex(8)}
        connect = HTTPSConnection if self.url.scheme == "https" else HTTPConnection
        data = None if body is None else json.dumps(body)
        for attempts_left in reversed(range(self.attempts)):
            with closing(connect(self.url.netloc, timeout=30)) as connection:
                connection.request(method, f"/api/v1/{route}", data, headers)
                response = connection.getresponse()
                answer = response.read()
            if response.status < 300:
                return json.loads(answer)
            if response.status not in (429, 503) or not attempts_left:
                break
            time.sleep(1)
        raise HTTPException(
            f"{route} answered {response.status}: {answer[:300].decode(errors='replace')}"
        )

    def play(self, timed: Sequence[Timed], speed: float) -> None:
        """Send each command when its time comes. At speed 0, every time has come."""
        began, position = time.monotonic(), 0
        while position < len(timed):
            elapsed = (time.monotonic() - began) * 1000 * speed if speed else float("inf")
            ahead = timed[position : position + BATCH]
            batch = [command for at, command in ahead if at - timed[0][0] <= elapsed]
            if batch:
                self.call("POST", "batch/", batch)
                position += len(batch)
            if len(batch) < len(ahead):
                time.sleep(0.05)
