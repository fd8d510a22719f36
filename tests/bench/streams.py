"""Load over FIX and the WebSocket from sessions that do not wait for their answers."""

import asyncio
import base64
import itertools
import json
import time

from tests.support.clients import fix_message, fix_order

ACCEPTED = b"\x01150=0\x01"
AHEAD = 500  # orders that a session has unanswered


async def _pour(reader, writer, messages, answer, seconds):
    """How many were answered in the time. It then waits for the rest."""
    sent = answered = in_time = 0
    until, tail = time.perf_counter() + seconds, b""
    while (is_open := time.perf_counter() < until) or answered < sent:
        if is_open and (room := AHEAD - (sent - answered)) >= AHEAD // 5:
            writer.write(b"".join(next(messages) for _ in range(room)))
            sent += room
        data = tail + await asyncio.wait_for(reader.read(2**18), 30)
        assert len(data) > len(tail) and b"\x01150=8" not in data and b'"errors"' not in data, data[
            :400
        ]
        answered, tail = answered + data.count(answer), data[1 - len(answer) :]
        in_time = answered if time.perf_counter() < until else in_time
    writer.close()
    return in_time


def _written(messages):
    return itertools.chain(list(itertools.islice(messages, 10 * AHEAD)), messages)


def _masked(frame):
    data = json.dumps(frame, separators=(",", ":")).encode()
    length = bytes([0x80 | len(data)]) if len(data) < 126 else b"\xfe" + len(data).to_bytes(2)
    return b"\x81" + length + bytes(4) + data


async def _websocket(port, first):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    key = base64.b64encode(bytes(16)).decode()
    lines = [
        "GET /api/v1/stream/ HTTP/1.1",
        "Host: 127.0.0.1",
        "Upgrade: websocket",
        "Connection: Upgrade",
    ]
    writer.write(
        "\r\n".join(
            [*lines, f"Sec-WebSocket-Key: {key}", "Sec-WebSocket-Version: 13", "", ""]
        ).encode()
    )
    await reader.readuntil(b"\r\n\r\n")
    writer.write(_masked(first))
    await reader.readuntil(b"}")
    return reader, writer


def _rate(session, sessions, seconds):
    """The time starts when every session is ready, with its messages written."""

    async def together():
        lines = await asyncio.gather(*map(session, range(sessions)))
        return sum(await asyncio.gather(*(_pour(*line, seconds) for line in lines)))

    return asyncio.run(together()) / seconds


def over_websockets(port, token, orders, seconds, sessions=8):
    async def session(_):
        reader, writer = await _websocket(port, {"token": token})
        frames = (_masked({"ref": 1, "command": order}) for order in orders)
        return reader, writer, _written(frames), b'"answers"'

    return _rate(session, sessions, seconds)


def over_fix(port, token, orders, seconds, sessions=8):
    async def session(number):
        name = f"ALFA-{number}"
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(fix_message("A", 1, f"98=0|108=30|141=Y|95={len(token)}|96={token}", name))
        await reader.readuntil(b"\x0110=")
        messages = (
            fix_message(
                "D",
                n,
                fix_order(o["id"], 1 + (o["side"] == "sell"), 100, o["price"], o["symbol"]),
                name,
            )
            for n, o in enumerate(orders, 2)
        )
        writer.write(next(messages))
        while ACCEPTED not in await reader.readuntil(b"\x0110="):  # what it missed comes first
            pass
        return reader, writer, _written(messages), ACCEPTED

    return _rate(session, sessions, seconds)


def subscribe(port, symbol, count, ready):
    """In a process of its own, until it is ended."""

    async def drain(reader, writer):
        while await reader.read(2**16):
            pass

    async def together():
        streams = [
            await _websocket(port, {"subscribe": "book", "symbol": symbol}) for _ in range(count)
        ]
        ready.set()
        await asyncio.gather(*(drain(*stream) for stream in streams))

    asyncio.run(together())
