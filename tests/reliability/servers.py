"""A Postgres of the tests' own to crash, and a proxy on loopback that cuts its connections."""

import os
import secrets
import select
import shutil
import socket
import tempfile
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from tests.support import postgres
from tests.support.journal import sql


class OwnServer:
    def __init__(self, binaries):
        self._account = postgres._unprivileged()
        self._home = Path(tempfile.mkdtemp(prefix="ifrs17-", dir="/tmp" if self._account else None))
        self._options = {"cwd": self._home, "env": {"PATH": os.defpath, "LC_ALL": "C"}}
        self._options |= self._account
        self._binaries, self._password = binaries, secrets.token_hex(16)
        self._running = ExitStack()

    def __enter__(self):
        (self._home / "password").write_text(self._password)
        self._give(self._home, self._home / "password")
        self._binaries = postgres._within_reach(self._binaries, self._home, self._options)
        postgres._initdb(self._binaries, self._options)
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._home, ignore_errors=True)

    def start(self, **options):
        """On a new port each time."""
        logs = Path(tempfile.mkdtemp(dir=self._home))
        self._give(logs)
        running = postgres._running(self._binaries, logs, self._password, self._options | options)
        self._url = self._running.enter_context(running)

    def crash(self):
        """SIGQUIT: no checkpoint and no flush, so the next start recovers from the log."""
        self._running.close()

    def new_database(self):
        name = f"test_{secrets.token_hex(8)}"
        sql(self._url, f"CREATE DATABASE {name}")
        return name

    def url(self, database):
        return f"{self._url.rpartition('/')[0]}/{database}"

    def _give(self, *paths):
        for path in paths if self._account else ():
            os.chown(path, self._account["user"], self._account["group"])


@contextmanager
def cut_at_commit(url, *, delivered):
    """Yield a URL whose first COMMIT gets no answer, whether or not it reaches the server."""
    parts, cut = urlsplit(url), threading.Event()

    def relay(client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", parts.port)) as own:
            while True:
                source = select.select([client, own], [], [])[0][0]
                if not (data := source.recv(65536)):
                    return
                if source is client and b"COMMIT\0" in data and not cut.is_set():
                    cut.set()
                    if delivered:
                        own.sendall(data)
                        own.recv(65536)
                    return
                (own if source is client else client).sendall(data)

    def serve():
        while (client := listener.accept()[0]) and not done.is_set():
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=relay, args=[client], daemon=True).start()
        client.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        done, thread = threading.Event(), threading.Thread(target=serve)
        thread.start()
        try:
            yield url.replace(f":{parts.port}/", f":{listener.getsockname()[1]}/")
        finally:
            done.set()
            socket.create_connection(listener.getsockname()).close()
            thread.join()
    assert cut.is_set()
