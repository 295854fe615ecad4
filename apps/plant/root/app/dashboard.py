"""Keeps the control loop's samples in SQLite, and serves them as a page.

It has no password, so keep it on a network that you trust.
"""

import json
import os
import signal
import socketserver
import sqlite3
import struct
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

SAMPLE = struct.Struct("<5I")  # As `Sample` in src/lib.rs.
SET_POINTS = range(3001)
PLOTTED = 300  # 15 s
COMMITTED_TOGETHER = 100  # 5 s, which spares the card.
KEPT = 72_000  # An hour.
PAGE = Path(__file__).with_name("index.html").read_bytes()

port = os.open("/dev/port/plant", os.O_RDWR)
database = sqlite3.connect("/card/plant.db", check_same_thread=False)
database.row_factory = sqlite3.Row
database.execute("CREATE TABLE IF NOT EXISTS samples (ms, set_point, speed, worst_ns, missed)")
turn = threading.Lock()


class Handler(BaseHTTPRequestHandler):
    timeout = 30

    def do_GET(self) -> None:
        if self.path == "/":
            self.answer("text/html; charset=utf-8", PAGE)
        elif self.path == "/samples":
            with turn:
                query = "SELECT * FROM samples ORDER BY rowid DESC LIMIT ?"
                rows = database.execute(query, [PLOTTED]).fetchall()
            self.answer("application/json", json.dumps([*map(dict, reversed(rows))]).encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_PUT(self) -> None:
        if self.path == "/set-point":
            self.change_set_point()
        elif self.path == "/kill":
            os.kill(os.getpid(), signal.SIGKILL)
        elif self.path == "/eat":
            hoard = []
            while True:
                hoard.append(b"x" * 100_000)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def change_set_point(self) -> None:
        try:
            length = int(self.headers.get("Content-Length", 0))
            set_point = int(self.rfile.read(length)) if 0 < length <= SAMPLE.size else None
        except ValueError:
            set_point = None
        if set_point is None or set_point not in SET_POINTS:
            reason = f"A set point is a whole number from 0 to {SET_POINTS[-1]}"
            return self.send_error(HTTPStatus.BAD_REQUEST, reason)
        os.write(port, b"%d" % set_point)
        self.answer("text/plain", b"")

    def answer(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        """The page asks twice a second, which would flood the console."""


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def handle_error(self, *details: Any) -> None:
        """A browser that goes away is no error."""
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(*details)


threading.Thread(target=Server(("", 80), Handler).serve_forever, daemon=True).start()
print("dashboard: serving on port 80", flush=True)
while True:
    sample = SAMPLE.unpack(os.read(port, SAMPLE.size))
    with turn:
        row = database.execute("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", sample).lastrowid
        if row and row % COMMITTED_TOGETHER == 0:
            database.execute("DELETE FROM samples WHERE rowid <= ?", [row - KEPT])
            database.commit()
