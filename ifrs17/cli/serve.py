"""`serve`."""

from __future__ import annotations

from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from ifrs17.api.base import address_of
from ifrs17.cli import console
from ifrs17.cli.lock_timeout import lock_timeout_of
from ifrs17.cli.options import Db, remember_db
from ifrs17.output.shell import quoted
from ifrs17.output.text import counted
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    import socket

    from ifrs17.web.service import Service

PORT = 8017

app = typer.Typer()


@app.command()
def serve(
    context: typer.Context,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 is every interface.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="NUMBER", help="0 takes any free port.")
    ] = PORT,
    recipe: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="The recipe by which a period's files are loaded."),
    ] = None,
    db: Db = None,
) -> None:
    """Serve the HTTP API and the pages."""
    import ipaddress

    import uvicorn

    from ifrs17.importers.recipe.reading import read_recipe
    from ifrs17.web import limits
    from ifrs17.web.app import create_app
    from ifrs17.web.connection import Patient
    from ifrs17.web.logs import start_logging
    from ifrs17.web.service import Service

    address, limit = address_of(remember_db(context, db)), lock_timeout_of(context)
    if recipe is not None:
        read_recipe(recipe)  # Its faults are for whoever starts the server to mend.
    # The port first: a start that fails must not use up the first sign-in link.
    with _listening(host, port) as listener, closing(Service(address, limit, recipe)) as service:
        bound, port = listener.getsockname()[:2]
        where = ipaddress.ip_address(bound)
        shown = "127.0.0.1" if where.is_unspecified and where.version == 4 else bound
        shown = f"[{'::1' if where.is_unspecified else bound}]" if where.version == 6 else shown
        if not where.is_loopback:
            console.warn(["This is plain HTTP. Beyond this machine, put a TLS proxy in front."])
        start_logging()
        config = uvicorn.Config(
            create_app(service),
            http=Patient,
            h11_max_incomplete_event_size=limits.HEAD_BYTES,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
        )
        _greet(service, f"http://{shown}:{port}")
        uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    import socket

    try:
        if not host.strip():  # an unset shell variable, which would mean every interface
            raise ValueError("the address is empty")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, ValueError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        message = f"Cannot listen on {host!r}, port {port}: {reason}"
        raise Refused(Problem(message, "Give another --host or --port")) from None


def _greet(service: Service, url: str) -> None:
    from ifrs17.storage.store import actor_of

    store = service.journal.store
    console.say(f"Serving {store.name} ({counted(store.head().seq, 'event')}) at {url}")
    console.say(f"API reference: {url}/v1/docs")
    if service.tokens.all():
        console.say(f"For a sign-in link: ifrs17 token link NAME --url {quoted(url)}")
        return
    name = actor_of(None)
    service.tokens.add(name, "approver")
    console.say(
        f"Sign in as {name}, an approver. The link works once, within 15 minutes:",
        f"  {url}{service.tokens.link(name)}",
        "A close needs a second person: ifrs17 token add NAME --role preparer",
    )
