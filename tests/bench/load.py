"""HTTP load over kept-alive loopback connections, with as little work in the client as may be."""

import asyncio
import json
import re
import time

LAST_CHUNK = b"\r\n0\r\n\r\n"


async def _connection(port, requests, until, latencies):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    while (sent := time.perf_counter()) < until:
        writer.write(next(requests))
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"(?i)content-length: (\d+)", head)
        body = await (
            reader.readexactly(int(length[1])) if length else reader.readuntil(LAST_CHUNK)
        )
        assert head[9:12] in (b"200", b"201") and b'"pending"' not in body, body[:200]
        latencies.append(time.perf_counter() - sent)
    writer.close()


def run(port, requests, seconds, connections=16):
    """Requests a second, and the 99th percentile in milliseconds."""

    async def together():
        until = time.perf_counter() + seconds
        await asyncio.gather(
            *(_connection(port, requests, until, latencies) for _ in range(connections))
        )

    latencies, started = [], time.perf_counter()
    asyncio.run(together())
    rate = len(latencies) / (time.perf_counter() - started)
    return rate, 1000 * sorted(latencies)[len(latencies) * 99 // 100]


def request(route, token=None, body=None):
    data = b"" if body is None else json.dumps(body).encode()
    lines = [f"{'POST' if data else 'GET'} /api/v1/{route} HTTP/1.1", "Host: 127.0.0.1"]
    lines += [f"Authorization: Bearer {token}"] if token else []
    lines += ["Content-Type: application/json", f"Content-Length: {len(data)}", "", ""]
    return "\r\n".join(lines).encode() + data
