"""Serve the report, a query builder and Datasette's own pages, all read-only."""

from __future__ import annotations

import asyncio
import csv
import io
import ipaddress
import re
import socket
import sqlite3
import time
from collections.abc import Awaitable, Callable
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fiji_rrs.errors import FijiRrsError, SettingsError, missing_extra
from fiji_rrs.files.paths import sqlite_uri
from fiji_rrs.files.writing.tables import ENCODING, csv_bytes
from fiji_rrs.screen.report.page import page
from fiji_rrs.screen.report.query import query, schema
from fiji_rrs.screen.storing.database import connect
from fiji_rrs.screen.storing.layout import DATABASE_FILE

try:
    import uvicorn
    from datasette.app import Datasette
    from datasette.utils.asgi import AsgiFileDownload, Request, Response
except ImportError:
    raise missing_extra("view", "datasette") from None

PICTURES = dict.fromkeys(("overlay.png", "by-type.png", "degeneration.png"), "image/png")
PICTURES |= dict.fromkeys(("thumbnail.jpg", "raw.jpg"), "image/jpeg")
DATASETTES = re.compile(r"/-/|/results($|[/.])")
EXPORT_SECONDS = 120.0
NEGATIVE = re.compile(r"-[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?")  # a number, though it starts as a formula does
ROWS_AT_ONCE = 5000
CSV_HEADERS = [
    (b"content-type", b"text/csv; charset=utf-8"),
    (b"content-disposition", b"attachment; filename=query.csv"),
]

Message = dict[str, Any]
Send = Callable[[Message], Awaitable[None]]


def serve(folder: Path, host: str, port: int | None, say: Callable[[str], object]) -> None:
    """Serve the folder until Ctrl-C. Without a port it takes 8001, or any that is free."""
    connect(folder).close()
    with closing(_listen(host, port)) as listener:
        address, port = listener.getsockname()[:2]
        is_local = ipaddress.ip_address(address).is_loopback
        say(f"Serving {folder} at http://{f'[{host}]' if ':' in host else host}:{port}/ until Ctrl-C")
        if not is_local:
            say("Anyone who can reach that address can read the results.")
        config = uvicorn.Config(_Viewer(folder, is_local), log_level="warning", interface="asgi3")
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, 8001 if port is None else port), family=family)
    except (OSError, OverflowError) as error:
        if port is None:
            return _listen(host, 0)
        raise SettingsError(f"cannot listen on {host}, port {port}: {error}") from None


class _Viewer:
    """An ASGI application around Datasette's. Of the folder's files it serves only the report and its pictures."""

    def __init__(self, folder: Path, is_local: bool) -> None:
        self.folder, self.is_local = folder, is_local
        limits = {"sql_time_limit_ms": 20_000, "max_csv_mb": 0, "suggest_facets": False}
        datasette = Datasette([str(folder / DATABASE_FILE)], settings=limits)
        # Datasette puts the path into a URI as it is, which a # or % in a folder's name would break.
        uri = f"{sqlite_uri(folder.absolute() / DATABASE_FILE)}?mode=ro"
        datasette.get_database("results").connect = lambda **_: sqlite3.connect(uri, uri=True, check_same_thread=False)
        self.datasette = datasette.app()

    async def __call__(self, scope: Message, receive: Any, send: Send) -> None:
        if scope["type"] != "http":
            return await self.datasette(scope, receive, send)
        request, path = Request(scope, receive), scope["path"]
        if self.is_local and not _is_loopback(request.headers.get("host", "")):
            response = Response.text("This viewer answers only to localhost.", 403)  # or a web page could read it
        elif path == "/export.csv":
            return await self._export(request.args.get("sql", ""), send)
        elif path == "/preview.json":
            response = await asyncio.to_thread(self._preview, request.args.get("sql", ""))
        elif DATASETTES.match(path) and not path.endswith(tuple(PICTURES)):
            return await self.datasette(scope, receive, _defused(send, path))
        else:
            response = self._own(path)
        await response.asgi_send(send)
        return None

    def _own(self, path: str) -> Any:
        if path in ("/", "/report.html") and (self.folder / "report.html").is_file():
            return AsgiFileDownload(self.folder / "report.html", content_type="text/html; charset=utf-8")
        with closing(connect(self.folder)) as link:
            if path in ("/", "/builder"):
                return Response.html(page("builder", schema(link)))
            image, _, name = path[1:].partition("/")
            listed = name in PICTURES and link.execute("SELECT 1 FROM sources WHERE image = ?", [image]).fetchone()
        if listed and (self.folder / image / name).is_file() and image not in ("", ".."):
            return AsgiFileDownload(self.folder / image / name, content_type=PICTURES[name])
        return Response.text("There is no such page.", 404)

    def _preview(self, sql: str) -> Any:
        """Run the builder's query here, since Datasette would take a colon in the user's text for a parameter."""
        try:
            with closing(query(self.folder, sql, time.monotonic() + EXPORT_SECONDS)) as rows:
                return Response.json({"rows": list(islice(rows, ROWS_AT_ONCE))}, default=repr)
        except FijiRrsError as error:
            return Response.json({"error": str(error)}, 400)

    async def _export(self, sql: str, send: Send) -> None:
        """Send every row as CSV. Datasette's own export of a query stops at a thousand."""
        with closing(query(self.folder, sql, time.monotonic() + EXPORT_SECONDS)) as rows:

            def some(encoding: str) -> bytes:
                return csv_bytes(islice(rows, ROWS_AT_ONCE), encoding)

            try:
                body = await asyncio.to_thread(some, ENCODING)
            except FijiRrsError as error:
                return await Response.text(str(error), 400).asgi_send(send)
            await send({"type": "http.response.start", "status": 200, "headers": CSV_HEADERS})
            while body:
                await send({"type": "http.response.body", "body": body, "more_body": True})
                body = await asyncio.to_thread(some, "utf-8")
            await send({"type": "http.response.body", "body": b""})
        return None


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _defused(send: Send, path: str) -> Send:
    """Datasette's CSV comes a row at a time, and would let a spreadsheet run text as a formula."""
    is_csv = path.endswith(".csv")

    async def pass_on(message: Message) -> None:
        nonlocal is_csv
        is_csv &= message.get("status", 200) == 200
        if is_csv and message.get("body"):
            rows = csv.reader(io.StringIO(message["body"].decode(), newline=""))
            numbered = ([float(c) if NEGATIVE.fullmatch(c) else c for c in row] for row in rows)
            message = message | {"body": csv_bytes(numbered, "utf-8")}
        await send(message)

    return pass_on
