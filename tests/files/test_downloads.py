"""Servers that misbehave, all on loopback."""

import gzip
import socket
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from email.utils import formatdate

import pytest
from helpers import run, write_config

from pbh_flyby.errors import UserError
from pbh_flyby.files import web
from pbh_flyby.files.web import Patience, fetch

BRISK = Patience(timeout_s=0.3, attempts=2, backoff_s=0.01)
RANGES = b"# made up\n 6 14 14 2010 MAR 01 12:00:00  777000000.000   0\n"


@pytest.fixture
def listen(monkeypatch):
    """A bare socket. `treat(connection)` gets each caller, and the list counts them."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server, calls = socket.create_server(("127.0.0.1", 0)), []

    def start(treat):
        def attend(connection):
            with suppress(OSError), connection:
                treat(connection)

        def accept():
            with suppress(OSError):
                while True:
                    calls.append(server.accept()[0])
                    threading.Thread(target=attend, args=calls[-1:], daemon=True).start()

        threading.Thread(target=accept, daemon=True).start()
        return f"127.0.0.1:{server.getsockname()[1]}", calls

    with server:
        yield start


def test_a_dropped_handshake_is_retried_and_not_blamed_on_the_certificate(listen):
    address, calls = listen(lambda connection: connection.recv(4096))
    with pytest.raises(UserError, match="no answer in 2 attempts"):
        fetch(f"https://{address}/", None, BRISK)
    assert len(calls) == 2


def test_an_unknown_certificate_is_named_at_once(listen, tmp_path):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key -out certificate"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    address, calls = listen(lambda connection: context.wrap_socket(connection, server_side=True))
    with pytest.raises(UserError, match="the certificate could not be verified"):
        fetch(f"https://{address}/", None, Patience(attempts=2))
    assert len(calls) == 1


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\n\r\n", b"HTTP/1.1 200 OK\r\nA: "])
def test_a_body_or_a_header_that_trickles_is_given_up(listen, start):
    def trickle(connection):
        connection.recv(4096)
        connection.sendall(start)
        for _ in range(100):
            connection.sendall(b"x")
            threading.Event().wait(0.05)

    with pytest.raises(UserError, match=r"no answer in 2 attempts \(TooSlowError\)"):
        fetch(f"http://{listen(trickle)[0]}/", None, BRISK)


def test_a_long_reply_that_keeps_coming_gets_its_time(listen):
    def steady(connection):
        connection.recv(4096)
        connection.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
        for _ in range(30):
            connection.sendall(b"x" * 2**15)
            threading.Event().wait(0.1)

    assert len(fetch(f"http://{listen(steady)[0]}/", None, Patience(1, 1))) == 30 * 2**15


def test_a_reply_beyond_the_limit_is_refused(serve, monkeypatch):
    monkeypatch.setattr(web, "LIMIT_MB", 0.1)
    with pytest.raises(UserError, match=r"larger than the limit of 0\.1 MB"):
        fetch(serve(lambda _: (200, bytes(200_000))).url, None, Patience())


@pytest.mark.parametrize(("later_s", "wait_s"), [(40, 40), (-40, 1), (None, 1)])
def test_retry_after_as_a_date(serve, monkeypatch, later_s, wait_s):
    asked = formatdate(time.time() + later_s, usegmt=True) if later_s else "soon"
    waits, answers = [], iter([(503, b"", {"Retry-After": asked}), (200, b"done")])
    monkeypatch.setattr(web.time, "sleep", waits.append)
    assert fetch(serve(lambda _: next(answers)).url, None, Patience()) == b"done"
    assert waits == [pytest.approx(wait_s, rel=0.2)]


@pytest.mark.slow
def test_a_maintenance_page_is_not_kept(tmp_path, serve):
    answers = iter([(200, b"<html>\nDown for maintenance</html>"), (200, RANGES)])
    write_config(tmp_path, {"searches": {"it": {"jpl_range": serve(lambda _: next(answers)).url}}})
    kept = "results/searches/it/ranges.txt"
    assert "did not send a range file, so nothing was kept" in run(tmp_path, kept, ok=False)
    run(tmp_path, kept)
    assert (tmp_path / kept).read_bytes() == RANGES


@pytest.mark.slow
def test_each_of_several_range_files_is_kept_under_its_place_in_the_list(tmp_path, serve):
    line = b" 6 14 14 2010 MAR 01 12:00:00  777000000.000   0\n"
    server = serve(lambda path: (200, gzip.compress(line * int(path[-1]))))
    files = [f"{server.url}/1", __file__, f"{server.url}/3"]
    write_config(tmp_path, {"searches": {"it": {"jpl_range": files}}})
    output = run(tmp_path, "results/searches/it/residuals.csv", ok=False)
    assert f"{__file__}: is of an unsupported kind" in output
    kept = {file.name: file.read_bytes() for file in tmp_path.glob("results/searches/it/*.txt")}
    assert kept == {"ranges.txt": line, "ranges-3.txt": 3 * line}
