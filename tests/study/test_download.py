"""Downloads from a server on loopback that gives scripted answers."""

import gzip
import hashlib
import os
import socket
import socketserver
import struct
import threading
import time
import zlib
from contextlib import suppress
from types import SimpleNamespace

import pytest

from kermack import limits
from kermack.errors import KermackError
from kermack.files import fetch
from kermack.study.context import Context
from kermack.study.spec.computed import Source
from kermack.study.steps import download

FILE = b"t,x\n" * 500
PACKED = gzip.compress(FILE)
GZIP = "Content-Encoding: gzip"


def head(*headers, status=200):
    return "\r\n".join([f"HTTP/1.1 {status} Words", *headers, "", ""]).encode()


def answer(content=b"", *headers, status=200):
    return head(f"Content-Length: {len(content)}", *headers, status=status) + content


def checksum(content):
    return hashlib.sha256(content).hexdigest()


GOOD = answer(FILE)
CHUNKED = head("Transfer-Encoding: chunked") + b"7d0\r\n" + FILE + b"\r\n0\r\n\r\n"


def reset(connection):
    connection.sendall(GOOD[:-1000])
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    os.close(connection.detach())


def trickle(start):
    def send(connection):
        connection.sendall(start)
        while True:
            connection.sendall(b"a")
            time.sleep(0.01)

    return send


@pytest.fixture
def site(tmp_path, monkeypatch):
    """``get`` downloads while the server gives these answers in turn, and then the last one again."""
    state = SimpleNamespace(requests=[], waits=[])

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            state.requests.append(self.rfile.readline().split()[1].decode())
            while self.rfile.readline().strip():
                pass
            reply = state.answers[min(len(state.requests), len(state.answers)) - 1]
            with suppress(OSError):
                reply(self.connection) if callable(reply) else self.connection.sendall(reply)

    def get(*answers, name="a.csv", published=FILE):
        state.answers, target = answers, tmp_path / "file"
        source = Source(url=f"{state.origin}/{name}", sha256=checksum(published).upper())
        download.download(source, Context(outputs=[target]))
        assert list(tmp_path.iterdir()) == [target]
        return target.read_bytes()

    def refusal(*answers, **options):
        with pytest.raises(KermackError) as caught:
            get(*answers, **options)
        assert not list(tmp_path.iterdir())
        return str(caught.value)

    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "time", SimpleNamespace(monotonic=time.monotonic, sleep=state.waits.append))
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.002], daemon=True).start()
        state.origin, state.get, state.refusal = f"http://127.0.0.1:{server.server_address[1]}", get, refusal
        yield state
        server.shutdown()


@pytest.mark.parametrize(
    ("reply", "published"),
    [
        (GOOD, FILE),
        (CHUNKED, FILE),
        (head() + FILE, FILE),
        (answer(PACKED, GZIP), FILE),
        (answer(PACKED, GZIP), PACKED),
        (answer(PACKED * 2, GZIP), FILE * 2),
        (answer(zlib.compress(FILE), "Content-Encoding: deflate"), FILE),
    ],
    ids=["length", "chunked", "no length", "packed on the way", "published packed", "two members", "deflate"],
)
def test_the_file_is_kept_as_published(site, monkeypatch, reply, published):
    monkeypatch.setattr(fetch, "CHUNK", 16)
    assert site.get(reply, published=published) == published and len(site.requests) == 1


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (GOOD[:-500], "cut short after 1,500 of 2,000 bytes"),
        (CHUNKED[:-507], "cut short after 1,500 bytes"),
        (reset, "cut short|reset"),
        (head(GZIP) + PACKED[:20], "cut short after 20 bytes"),
        (b"", "closed connection"),
        *((answer(status=status), f"answered {status}") for status in (408, 429, 500, 503)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_transient_is_tried_again(site, reply, message):
    said = site.refusal(reply)
    assert any(words in said for words in message.split("|")) and "checksum" not in said
    assert len(site.requests) == 4 and site.waits == list(download.WAITS)
    site.requests.clear()
    assert site.get(reply, reply, GOOD) == FILE


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (answer(status=404), "answered 404"),
        (answer(status=403), "answered 403"),
        (answer(b"new"), f"has the checksum {checksum(b'new')}"),
        (answer(gzip.compress(b"new"), GZIP), f"has the checksum {checksum(b'new')}"),
        (answer(b"new", GZIP), "cannot be unpacked"),
        (answer(b"new", "Content-Encoding: br"), "encoding 'br'"),
        (answer(b"", "Location: ftp://127.0.0.1/a.csv", status=302), "not an http or https"),
        (answer(b"", "Location: file:a.csv", status=308), "not an http or https"),
        (head("Content-Length: 3001"), "over the limit"),
        (head() + FILE * 2, "over the limit"),
        (answer(gzip.compress(FILE * 2), GZIP), "over the limit"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_lasting_is_not(site, monkeypatch, reply, message):
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 3000)
    said = site.refusal(reply)
    assert message in said and "cut short" not in said and len(site.requests) == 1


def test_a_revised_file_that_is_published_packed_is_reported_so(site):
    assert checksum(PACKED) in site.refusal(answer(PACKED, GZIP), name="a.csv.gz", published=b"old")


def test_a_wrong_body_of_no_stated_length_may_have_been_cut_short(site):
    said = site.refusal(head() + FILE[:8])
    assert "may have been cut short after 8 bytes" in said and f"has the checksum {checksum(FILE[:8])}" in said
    site.requests.clear()
    assert site.get(head() + FILE[:8], GOOD) == FILE


@pytest.mark.parametrize(("asked", "wait"), [("7", 7), ("86400", 60), ("Fri, 31 Dec 2999 00:00:00 GMT", 60), ("?", 1)])
def test_retry_after_is_obeyed_within_reason(site, asked, wait):
    assert site.get(answer(b"", f"Retry-After: {asked}", status=503), GOOD) == FILE and site.waits == [wait]


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nSlow: ", head()], ids=["headers", "body"])
def test_the_deadline_ends_a_trickle(site, monkeypatch, start):
    monkeypatch.setattr(download, "DEADLINE", 0.15)
    assert "deadline" in site.refusal(trickle(start))


def test_silence_is_tried_again(site, monkeypatch):
    monkeypatch.setattr(fetch, "TIMEOUT", 0.03)
    said = site.refusal(lambda connection: connection.recv(1))
    assert "timed out" in said and "after 4 attempts" in said


def test_a_redirect_is_followed_without_reading_its_body(site):
    moved = head("Location: /b.csv", status=301)
    assert site.get(trickle(moved), GOOD, name="é 1.csv") == FILE and site.requests == ["/%C3%A9%201.csv", "/b.csv"]


def test_a_circle_of_redirects_ends(site):
    assert "in a circle" in site.refusal(answer(b"", "Location: /a.csv", status=302)) and not site.waits


def test_a_proxy_is_used_unless_no_proxy_names_the_host(site, monkeypatch):
    monkeypatch.setenv("http_proxy", site.origin)
    assert site.get(GOOD) == FILE
    monkeypatch.delenv("no_proxy")
    assert site.get(GOOD) == FILE and site.requests == ["/a.csv", f"{site.origin}/a.csv"]
