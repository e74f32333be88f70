"""HTTP/1.1 whose refusals reach a client that is still sending.

Closing a socket with unread bytes resets it, and the client loses the answer. So such a
connection is closed in stages (RFC 9112, 9.6).
"""

import asyncio
from typing import Any, cast

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from ifrs17.web import limits


class Patient(H11Protocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._staged = _Staged(transport, self.conn)
        super().connection_made(cast(asyncio.Transport, self._staged))

    def data_received(self, data: bytes) -> None:
        if not self._staged.is_closing():
            super().data_received(data)


class _Staged:
    """A transport that stops writing first, while the rest of a refused request is dropped."""

    def __init__(self, transport: asyncio.Transport, exchange: h11.Connection) -> None:
        self._transport, self._exchange, self._ended = transport, exchange, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def is_closing(self) -> bool:
        return self._ended or self._transport.is_closing()

    def write(self, data: bytes) -> None:
        if not self._ended:
            self._transport.write(data)

    def close(self) -> None:
        if self.is_closing():
            return
        self._ended = True
        if self._exchange.their_state not in (h11.SEND_BODY, h11.ERROR):
            self._transport.close()
            return
        try:
            self._transport.write_eof()
        except OSError:  # the client has gone
            self._transport.close()
            return
        self._transport.resume_reading()
        asyncio.get_running_loop().call_later(limits.LINGER_SECONDS, self._transport.close)
