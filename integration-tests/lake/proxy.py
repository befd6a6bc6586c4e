"""A proxy in front of the server, which adds latency and faults and keeps a log."""

import asyncio
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote


@dataclass
class Request:
    method: str
    path: str
    head: bytes
    body: bytes
    bytes_answered: int = 0

    def header(self, name: str) -> str | None:
        return header(self.head, name)


Forward = Callable[[], bytes]
# Gives the bytes to answer with, and may forward the request for them. An answer that is shorter
# than it claims, or empty, drops the connection.
Fault = Callable[[Request, Forward], bytes]


def header(head: bytes, name: str) -> str | None:
    found = re.search(rf"\r\n{name}: *([^\r]*)".encode(), head, re.IGNORECASE)
    return found[1].decode() if found else None


def refusal(status: str, code: str, message: str = "") -> bytes:
    body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"
    return f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()


async def read_body(stream: asyncio.StreamReader, head: bytes) -> bytes:
    if header(head, "transfer-encoding") != "chunked":
        return await stream.readexactly(int(header(head, "content-length") or 0))
    body, size = b"", 1
    while size:
        line = await stream.readline()
        size = int(line, 16)
        body += line + await stream.readexactly(size + 2)
    return body


class Proxy:
    def __init__(self, upstream: int, latency: float = 0) -> None:
        self.upstream, self.latency = upstream, latency
        self.fault: Fault | None = None
        self.log: list[Request] = []
        self.loop = asyncio.new_event_loop()
        start = asyncio.start_server(self.serve, "127.0.0.1", 0, backlog=1024)
        self.port: int = self.loop.run_until_complete(start).sockets[0].getsockname()[1]
        threading.Thread(target=self.loop.run_forever, daemon=True).start()

    def bytes_fetched(self, part_of_path: str = "") -> int:
        own = (it for it in self.log if it.method == "GET" and part_of_path in it.path)
        return sum(it.bytes_answered for it in own)

    def wait_until_idle(self) -> None:
        """The requests of a client that was killed may still be on their way."""
        while asyncio.all_tasks(self.loop):
            time.sleep(0.01)

    async def serve(self, client: asyncio.StreamReader, back: asyncio.StreamWriter) -> None:
        server, onward = await asyncio.open_connection("127.0.0.1", self.upstream, limit=1 << 22)

        async def forward(request: Request) -> bytes:
            onward.write(request.head + request.body)
            head = await server.readuntil(b"\r\n\r\n")
            body = b"" if request.method == "HEAD" else await read_body(server, head)
            request.bytes_answered = len(body)
            return head + body

        with suppress(asyncio.IncompleteReadError, ConnectionError):
            is_whole = True
            while is_whole:
                head = await client.readuntil(b"\r\n\r\n")
                method, path, _ = head.decode().split(" ", 2)
                request = Request(method, unquote(path), head, await read_body(client, head))
                self.log.append(request)
                await asyncio.sleep(self.latency)
                answer = await self.answer(request, forward)
                head, _, body = answer.partition(b"\r\n\r\n")
                claimed = 0 if method == "HEAD" else int(header(head, "content-length") or 0)
                is_whole = bool(answer) and len(body) >= claimed
                back.write(head + b"\r\n\r\n" if method == "HEAD" and answer else answer)
                await back.drain()
        back.close()
        onward.close()

    async def answer(self, request: Request, forward: Callable[[Request], Any]) -> bytes:
        if self.fault is None:
            return await forward(request)

        def wait_for_server() -> bytes:
            return asyncio.run_coroutine_threadsafe(forward(request), self.loop).result()

        return await asyncio.to_thread(self.fault, request, wait_for_server)
