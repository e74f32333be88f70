"""The real command, in a process of its own on loopback."""

import http.client
import re
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from tests.support.books import Y1
from tests.web.serving import Server, adjustment

IFRS17 = [sys.executable, "-m", "ifrs17"]


def run(*arguments):
    return subprocess.run([*IFRS17, *arguments], capture_output=True, text=True, timeout=120)


@contextmanager
def serving(db, folder):
    with (folder / "log").open("w") as log:
        command = [*IFRS17, "serve", "--port", "0", "--db", db]
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
    try:
        first = process.stdout.readline()
        url = re.search(r"http://127\.0\.0\.1:\d+", first)
        assert url, (folder / "log").read_text()
        with httpx.Client(base_url=url[0], trust_env=False, timeout=120) as client:
            assert client.get("/v1/health").json() == {"status": "ok"}
            server = SimpleNamespace(url=url[0], client=client, output=process.stdout)
            yield server
    finally:
        process.send_signal(signal.SIGINT)
        with process:
            rest = process.stdout.read()
    server.said = first + rest + (folder / "log").read_text()


def test_the_first_start_prints_a_link_and_no_secret_is_logged(db, tmp_path):
    password = "hunter2-not-for-logs"
    if db.startswith("postgresql"):
        db += f"{'&' if '?' in db else '?'}sslpassword={password}"
    with serving(db, tmp_path) as server:
        link = next(line.strip() for line in server.output if "code=" in line)
        client = server.client
        assert client.get(link).status_code == 303
        assert client.get("/v1/me").json()["role"] == "approver"
        assert client.get(link).status_code == 401
        token = run("token", "add", "billing", "--role", "preparer", "--db", db).stdout.strip()
        bearer = {"Authorization": f"Bearer {token}"}
        assert client.get("/v1/me", headers=bearer).json()["name"] == "billing"
        assert client.get(f"/v1/jobs/{token}?token={token}").status_code == 422
        assert run("--db", db, "token", "revoke", "billing").returncode == 0
        assert client.get("/v1/me", headers=bearer).status_code == 401
        private = [link[-64:], token[-64:], *client.cookies.values(), password]
    assert re.search(r"GET /v1/me 200 \S+ billing", server.said)
    assert [word for word in (*private, "Traceback") if word in server.said] == []
    assert re.search(r"billing +preparer .* revoked", run("token", "list", "--db", db).stdout)
    with serving(db, tmp_path) as server:
        pass
    assert "code=" not in server.said


def test_a_client_that_is_still_sending_gets_its_refusal(tmp_path):
    with closing(Server(str(tmp_path / "ledger.db"))) as api:
        bearer = {"Authorization": f"Bearer {api.tokens['pat']}"}

    def status(method, path, body=None, headers=bearer):
        # As urllib does: all is sent before anything is read, on a connection used once.
        with closing(http.client.HTTPConnection(server.url.removeprefix("http://"))) as client:
            client.request(method, path, body, headers | {"Connection": "close"})
            response = client.getresponse()
            assert response.read()
            return response.status

    with serving(api.db, tmp_path) as server:
        assert status("GET", "/v1/events?" + f"id={'x' * 250}&" * 200) == 200
        assert status("GET", "/v1/events?id=" + "x" * 2**16) == 414
        assert status("GET", "/v1/events?id=" + "x" * 2**23) == 400
        assert status("POST", "/v1/events", b" " * (32 * 2**20 + 1)) == 413
        assert status("POST", "/v1/events", b" " * 2**24, headers={}) == 401
    assert "Traceback" not in server.said


def test_a_port_in_use_is_refused_and_nothing_is_made(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("serve", "--port", str(taken.getsockname()[1]), "--db", str(tmp_path / "a.db"))
    assert (result.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "Give another --host or --port" in result.stderr


def test_only_serve_imports_the_web_libraries():
    code = "import sys, ifrs17.cli, ifrs17.web.tokens; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"fastapi", "starlette", "uvicorn", "jinja2"} & set(loaded)


def test_a_failing_database_is_not_described_to_callers(sqlite_api):
    Path(sqlite_api.db).write_bytes(b"not a database" * 100)
    for response in (sqlite_api.client().get("/v1/health"), sqlite_api.rita.get("/v1/status")):
        assert response.status_code == 503
        assert "ledger.db" not in response.text


@pytest.mark.slow
def test_schemathesis_finds_no_server_error(db, tmp_path):
    with closing(Server(db)) as api:
        api.close_through(Y1)
        api.append(adjustment())
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    with serving(db, tmp_path) as server:
        command = [Path(sys.executable).with_name("schemathesis"), "run"]
        command += [f"{server.url}/v1/openapi.json", "--no-color", "--seed=17", "--max-examples=20"]
        command += [f"--checks={checks},response_schema_conformance", "--mode=all"]
        command += ["--phases=examples,coverage,fuzzing", "--suppress-health-check=all"]
        command += ["--header", f"Authorization: Bearer {api.tokens['ann']}"]
        result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0, re.sub(r"(?m)^(.{200}).+", r"\1", result.stdout + result.stderr)
    assert "Traceback" not in server.said
    assert "GET /v1/reports/balances 200" in server.said
    print(result.stdout[-1500:])


def test_a_faulty_recipe_stops_the_start(tmp_path):
    (recipe := tmp_path / "recipe.toml").write_text("colour = 1")
    done = run("serve", "--port", "0", "--db", str(tmp_path / "a.db"), "--recipe", str(recipe))
    assert done.returncode == 2
    assert "line 1, field colour: is not a key of a recipe" in done.stderr
    assert not (tmp_path / "a.db").exists()
