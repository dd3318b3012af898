"""Fetch a dataset's file, and keep it only if it is the one that the study names."""

import hashlib
import logging
import tempfile
import time
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from kermack import limits
from kermack.errors import KermackError, shorten
from kermack.files import fetch
from kermack.files.fetch import FetchError
from kermack.files.output import atomic
from kermack.study.context import Context
from kermack.study.spec.computed import Source

WAITS = (1.0, 3.0, 9.0)  # seconds before each further attempt
LONGEST_WAIT = 60.0  # whatever Retry-After asks for
DEADLINE = 1800.0  # seconds for all attempts; enough for the largest file at 300 kB/s


def download(source: Source, context: Context) -> None:
    assert source.url and source.sha256
    deadline, doubted = time.monotonic() + DEADLINE, set[str]()
    for attempt, backoff in enumerate((*WAITS, None), 1):
        try:
            _attempt(source.url, source.sha256.lower(), context.outputs[0], deadline, doubted)
            return
        except FetchError as error:
            problem = f"cannot download {source.url}: {error}."
            if not error.transient:
                raise KermackError(f"{problem} Check the address, or give the file a 'path'.") from None
            wait = max(backoff or 0.0, min(error.retry_after, LONGEST_WAIT))
            late = time.monotonic() + wait >= deadline
            if backoff is None or late:
                end = f"at the deadline of {DEADLINE:g} seconds" if late else f"after {attempt} attempts"
                raise KermackError(f"{problem} Gave up {end}. Try again later, or give the file a 'path'.") from None
            logging.getLogger("kermack").warning("%s Trying again in %.0f s.", problem, wait)
            time.sleep(wait)


def _attempt(url: str, wanted: str, target: Path, deadline: float, doubted: set[str]) -> None:
    """``doubted`` gathers the wrong checksums of bodies whose end could not be told from a lost connection."""
    with atomic(target) as stream, fetch.request(url, deadline) as response:
        _check_size(response.length or 0, url)
        framed = response.length is not None or response.chunked
        encoding = response.headers.get("Content-Encoding", "").strip().lower()
        if encoding in ("gzip", "x-gzip", "deflate"):
            found = _copy_encoded(fetch.body(response), stream, url, wanted, target.parent)
        else:
            found = _copy(fetch.body(response), stream, url)
        if found == wanted:
            return
        if encoding not in ("", "identity", "gzip", "x-gzip", "deflate"):
            raise FetchError(f"the server sent it in the encoding {shorten(encoding)!r}, which kermack cannot unpack")
        doubt = f"server stated no length, so the download may have been cut short after {stream.tell():,} bytes"
        if not framed and found not in doubted:
            doubted.add(found)
            raise FetchError(f"its checksum is wrong, and the {doubt}", transient=True)
        raise KermackError(
            f"{url} has the checksum {found}, not the {wanted} that the study gives. "
            + ("" if framed else f"The {doubt}, though it came the same twice. ")
            + "If the publisher has revised the file and you want the new one, update 'sha256'."
        )


def _check_size(size: int, url: str) -> None:
    limits.require_at_most(size, limits.DATA_FILE_BYTES, f"bytes or more from {url}", "Use a smaller file.")


def _copy(chunks: Iterable[bytes], stream: IO[bytes], url: str) -> str:
    """Replace the content of ``stream``, and return its checksum."""
    stream.seek(0)
    stream.truncate()
    checksum = hashlib.sha256()
    for chunk in chunks:
        _check_size(stream.tell() + len(chunk), url)
        checksum.update(chunk)
        stream.write(chunk)
    return checksum.hexdigest()


def _copy_encoded(chunks: Iterable[bytes], stream: IO[bytes], url: str, wanted: str, folder: Path) -> str:
    """Servers give a Content-Encoding both to a file that they packed on the way and to one that was published packed.

    The checksum tells which it is. If neither form has it, the name tells whose checksum to report.
    """
    with tempfile.TemporaryFile(dir=folder) as spool:

        def sent() -> Iterator[bytes]:
            spool.seek(0)
            return iter(partial(spool.read, fetch.CHUNK), b"")

        packed = _copy(chunks, spool, url)
        if packed != wanted:
            unpacked = _copy(_unpacked(sent()), stream, url)
            if unpacked == wanted or not urlsplit(url).path.lower().endswith("gz"):
                return unpacked
        return _copy(sent(), stream, url)


def _unpacked(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A little at a time, since a small body can unpack to a huge one."""
    start = partial(zlib.decompressobj, zlib.MAX_WBITS | 32)  # gzip or zlib, by its header
    unpacker, received = start(), 0
    try:
        for chunk in chunks:
            received += len(chunk)
            while chunk:
                unpacker = start() if unpacker.eof else unpacker  # gzip may have several members
                yield unpacker.decompress(chunk, fetch.CHUNK)
                chunk = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
        yield unpacker.flush()
    except zlib.error as error:
        raise FetchError(f"the server calls it compressed, but it cannot be unpacked ({error})") from None
    if not unpacker.eof:
        raise FetchError(f"the compressed download was cut short after {received:,} bytes", transient=True)
