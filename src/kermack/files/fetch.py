"""One HTTP request, with a deadline on all of it, and a verdict on whether a failure is worth another attempt.

The usual clients time each read, so a server that trickles bytes holds them for ever. Here every read of the socket,
for headers too, has only the time that is left.
"""

import http.client
import io
import re
import socket
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import mktime_tz, parsedate_tz
from typing import Any
from urllib.parse import quote, urlsplit

from kermack.errors import shorten

TIMEOUT = 60.0  # seconds without an answer
CHUNK = 1 << 20


class FetchError(Exception):
    """No OSError, so that it is not taken for a failure to write."""

    def __init__(self, cause: str, transient: bool = False, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.transient, self.retry_after = transient, retry_after


def request(url: str, deadline: float) -> http.client.HTTPResponse:
    """The answer to a GET, through the environment's proxies. ``deadline`` is on the clock of `time.monotonic`."""
    opener = urllib.request.build_opener(_Timed(deadline), _WebRedirects)
    with _explained():
        response: http.client.HTTPResponse = opener.open(quote(url, safe="%/:=&?~#+!$,;'@()*[]"))
    return response


def body(response: http.client.HTTPResponse) -> Iterator[bytes]:
    """The bytes as they were sent. Raises if they end before the stated length or the last chunk."""
    expected, received, cause = response.length, 0, ""
    try:
        while chunk := response.read1(CHUNK):
            received += len(chunk)
            yield chunk
        if expected is None or received == expected:
            return
    except OSError as error:
        cause = f" ({error.strerror or error})"
    except (http.client.HTTPException, ValueError):
        cause = " (the last chunk never came)"
    share = f"{received:,} bytes" if expected is None else f"{received:,} of {expected:,} bytes"
    raise FetchError(f"the download was cut short after {share}{cause}", transient=True)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except urllib.error.HTTPError as error:
        error.close()
        if error.reason.startswith(_WebRedirects.inf_msg):
            raise FetchError("it redirects in a circle, or too many times") from None
        raise FetchError(
            f"the server answered {error.code} ({shorten(error.reason)})",
            _is_transient(error.code),
            _seconds(error.headers.get("Retry-After", "")),
        ) from None
    except (OSError, ValueError, OverflowError, http.client.HTTPException) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, socket.gaierror):
            transient = cause.errno == socket.EAI_AGAIN
        elif proxy := re.match(r"Tunnel connection failed: (\d+)", str(cause)):
            transient = _is_transient(int(proxy[1]))
        elif isinstance(cause, ssl.SSLError):
            transient = isinstance(cause, ssl.SSLEOFError | ssl.SSLZeroReturnError)
        else:
            transient = isinstance(cause, OSError | http.client.BadStatusLine)
        words = " ".join(str(getattr(cause, "strerror", None) or cause).split())
        raise FetchError(shorten(words, 200), transient) from None


def _is_transient(status: int) -> bool:
    return status in (408, 429) or status >= 500


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(retry_after):
            return mktime_tz(date) - time.time()
    return 0.0


def _patience(deadline: float) -> float:
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError("timed out")
    return min(TIMEOUT, left)


class _TimedReader(io.RawIOBase):
    def __init__(self, connection: socket.socket, stream: Any, deadline: float) -> None:
        self._connection, self._stream, self._deadline = connection, stream, deadline

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._connection.settimeout(_patience(self._deadline))
        return int(self._stream.readinto(buffer))

    def close(self) -> None:
        self._stream.close()
        super().close()


class _Timed(urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
    def __init__(self, deadline: float) -> None:
        super().__init__()
        self._deadline = deadline

    def do_open(self, http_class: Any, req: urllib.request.Request, **options: Any) -> http.client.HTTPResponse:
        def respond(connection: socket.socket, *arguments: Any, **keywords: Any) -> http.client.HTTPResponse:
            response = http.client.HTTPResponse(connection, *arguments, **keywords)
            response.fp = io.BufferedReader(_TimedReader(connection, response.fp.detach(), self._deadline))
            return response

        def connect(*arguments: Any, **keywords: Any) -> Any:
            connection = http_class(*arguments, **keywords)
            connection.response_class = respond
            return connection

        req.timeout = _patience(self._deadline)
        return super().do_open(connect, req, **options)


class _WebRedirects(urllib.request.HTTPRedirectHandler):
    def http_error_302(self, req: Any, fp: Any, code: int, msg: str, headers: Any) -> Any:
        fp.close()  # or urllib would read its body into memory, however long
        address = headers.get("Location") or headers.get("URI", "")
        if urlsplit(address).scheme not in ("", "http", "https"):
            raise FetchError(f"it redirects to {shorten(address)!r}, which is not an http or https address")
        return super().http_error_302(req, fp, code, msg, headers)

    http_error_301 = http_error_303 = http_error_307 = http_error_308 = http_error_302
