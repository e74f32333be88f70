"""A real Postgres for the tests: a given URL, else a container, else a throwaway cluster."""

import fcntl
import os
import pwd
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

URL_VARIABLE = "IFRS17_TEST_DB"
CONDA_PREFIX = Path(__file__).resolve().parents[2] / ".tools" / "postgres"
REMEDY = (
    f"Set {URL_VARIABLE} to a postgresql:// URL whose user may create databases, or start Docker, "
    "or install the server (apt-get install postgresql, brew install postgresql), "
    "or put micromamba on PATH."
)

# The shell outlives pytest: however pytest ends, the pipe closes and the server is stopped.
SUPERVISOR = """
home=$1; shift
"$@" </dev/null & server=$!
read -r _
kill -QUIT $server; wait $server
rm -rf "$home"
"""


class NoPostgres(Exception):
    def __init__(self, reason):
        super().__init__(f"The tests need Postgres. {reason.strip()}\n{REMEDY}")


@contextmanager
def server():
    """Yield the URL of a server on which the tests may create databases."""
    with ExitStack() as stack:
        if url := os.environ.get(URL_VARIABLE):
            yield _reachable(url)
        elif _docker_runs():
            yield stack.enter_context(_container())
        else:
            yield stack.enter_context(cluster(_find_binaries() or _install()))


@contextmanager
def database(server_url):
    """Yield the URL of a new empty database, and drop it afterwards."""
    name = f"ifrs17_test_{secrets.token_hex(8)}"
    _execute(server_url, f"CREATE DATABASE {name} TEMPLATE template0 ENCODING 'UTF8'")
    parts = urlsplit(server_url)
    query = "&".join(item for item in parts.query.split("&") if not item.startswith("dbname="))
    try:
        yield f"postgresql://{parts.netloc}/{name}" + (f"?{query}" if query else "")
    finally:
        _execute(server_url, f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


def _execute(url, statement):
    with psycopg.connect(url, autocommit=True, connect_timeout=10) as connection:
        return connection.execute(statement).statusmessage


def _reachable(url):
    url = url.replace("postgresql+psycopg://", "postgresql://", 1)
    if not url.startswith(("postgresql://", "postgres://")):
        raise NoPostgres(f"{URL_VARIABLE} is not a postgresql:// URL.")
    try:
        with database(url):
            return url
    except psycopg.Error as error:
        raise NoPostgres(f"No database could be created at {URL_VARIABLE}: {error}") from None


def _docker_runs():
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


@contextmanager
def _container():
    from testcontainers.community.postgres import PostgresContainer

    with ExitStack() as stack:
        try:
            running = stack.enter_context(PostgresContainer("postgres:17", driver=None))
        except Exception as error:
            raise NoPostgres(f"Docker runs, but the container did not start: {error}") from None
        yield running.get_connection_url()


def _find_binaries():
    """The folder that holds initdb and postgres, if there is one."""
    folders = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
    for pattern in (
        "usr/lib/postgresql/*/bin",
        "usr/pgsql-*/bin",
        "opt/homebrew/opt/postgresql*/bin",
        "usr/local/opt/postgresql*/bin",
    ):
        folders += sorted(Path("/").glob(pattern), reverse=True)
    for folder in folders:
        if (folder / "initdb").exists() and (folder / "postgres").exists():
            return folder
    return None


def _install():
    """Install a server, once however many workers ask. conda-forge's leaves the system alone."""
    CONDA_PREFIX.parent.mkdir(exist_ok=True)
    with (CONDA_PREFIX.parent / "postgres.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        failures = []
        for installer in (_from_conda_forge, _from_debian):
            try:
                return _find_binaries() or installer()
            except (OSError, subprocess.CalledProcessError) as error:
                failures.append(_told(error))
    raise NoPostgres("None was found, and none could be installed:\n" + "\n".join(failures))


def _from_conda_forge():
    done = CONDA_PREFIX / "installed"
    if not done.exists():
        shutil.rmtree(CONDA_PREFIX, ignore_errors=True)
        _create_environment(CONDA_PREFIX)
        done.touch()
    return CONDA_PREFIX / "bin"


def _create_environment(prefix):
    place = ["--root-prefix", CONDA_PREFIX.parent / "mamba", "--prefix", prefix]
    channel = ["--override-channels", "--channel", "conda-forge"]
    _run(["micromamba", "create", "--yes", *place, *channel, "postgresql"])
    return prefix / "bin"


def _from_debian():
    if os.geteuid() != 0:
        raise PermissionError("apt-get needs root")
    environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    _run(["apt-get", "update"], env=environment)
    _run(["apt-get", "install", "--yes", "--no-install-recommends", "postgresql"], env=environment)
    if found := _find_binaries():
        return found
    raise FileNotFoundError("apt-get installed no initdb")


def _run(command, **options):
    subprocess.run(command, check=True, capture_output=True, text=True, **options)


def _told(error):
    return f"{error} {(getattr(error, 'stderr', None) or '')[-1000:]}".strip()


@contextmanager
def cluster(binaries):
    """Yield the URL of a server on loopback whose files live in a private temporary folder."""
    account = _unprivileged()
    # Another user may be unable to enter root's TMPDIR.
    home = Path(tempfile.mkdtemp(prefix="ifrs17-postgres-", dir="/tmp" if account else None))
    options = {"cwd": home, "env": {"PATH": os.defpath, "LC_ALL": "C"}, **account}
    password = secrets.token_hex(16)
    try:
        (home / "password").write_text(password)
        if account:
            for path in (home, home / "password"):
                os.chown(path, account["user"], account["group"])
        binaries = _within_reach(binaries, home, options)
        _initdb(binaries, options)
        with _running(binaries, home, password, options) as url:
            yield url
    finally:
        shutil.rmtree(home, ignore_errors=True)


@contextmanager
def durable_cluster(home):
    """Yield the URL of a server with fsync on, whose files stay in `home` for the next time."""
    binaries, account = _find_binaries() or _install(), _unprivileged()
    options = {"cwd": home, "env": {"PATH": os.defpath, "LC_ALL": "C"}, **account}
    secret, running = home / "password", home / "running"
    running.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not secret.exists():
        secret.touch(mode=0o600)
        secret.write_text(secrets.token_hex(16))
    for path in (home, secret, running) if account else ():
        os.chown(path, account["user"], account["group"])
    binaries = _within_reach(binaries, running, options)
    if not (home / "data").exists():
        _initdb(binaries, options)
    with _running(binaries, running, secret.read_text(), options, durable=True) as url:
        try:
            yield url
        finally:
            _execute(url, "CHECKPOINT")


def _unprivileged():
    """Postgres refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def _within_reach(binaries, home, options):
    """Install again if the server's user cannot enter our own install, as under /root.

    A copy would not do: the binaries hold the path at which they were installed.
    """
    try:
        _run([binaries / "postgres", "--version"], **options)
    except (PermissionError, subprocess.CalledProcessError):
        if binaries.parent == CONDA_PREFIX:
            return _create_environment(home / "server")
    return binaries


def _initdb(binaries, options):
    login = ["--username=postgres", "--pwfile=password", "--auth=scram-sha-256"]
    storage = ["--pgdata=data", "--encoding=UTF8", "--locale=C", "--no-sync"]
    try:
        _run([binaries / "initdb", *login, *storage], **options)
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoPostgres(f"initdb failed: {_told(error)}") from None


@contextmanager
def _running(binaries, home, password, options, *, durable=False):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = [
        f"--port={port}",
        "--listen_addresses=127.0.0.1",
        "--unix_socket_directories=",
        *(() if durable else ("--fsync=off", "--full_page_writes=off")),
    ]
    command = ["sh", "-c", SUPERVISOR, "sh", home, binaries / "postgres", "-D", "data", *settings]
    log = home / "log"
    with log.open("w") as output:
        streams = {"stdin": subprocess.PIPE, "stdout": output, "stderr": output}
        supervisor = subprocess.Popen(command, start_new_session=True, **streams, **options)
    try:
        _wait_until_ready(log)
        yield f"postgresql://postgres:{password}@127.0.0.1:{port}/postgres"
    finally:
        supervisor.stdin.write(b"\n")
        supervisor.stdin.close()
        supervisor.wait()


def _wait_until_ready(log):
    deadline = time.monotonic() + 60
    while "ready to accept connections" not in (said := log.read_text()):
        if "FATAL" in said or time.monotonic() > deadline:
            raise NoPostgres(f"The server did not start:\n{said}")
        time.sleep(0.05)
