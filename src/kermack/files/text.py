"""Bytes on disk to text: the one place that knows about compression, encodings and line ends."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from contextlib import suppress
from pathlib import Path

from kermack.errors import KermackError, unknown, warn
from kermack.files.targets import check_input
from kermack.limits import TEXT_FILE_BYTES

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 1 << 22
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5"]


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, unpacked if it is gzip. Never holds more than ``limit`` bytes of it."""
    check_input(path)
    too_large = KermackError(f"the file is over the limit of {limit / 1e6:g} MB. Split it or cut it down.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        content = io.BytesIO()
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while content.tell() <= limit and (chunk := stream.read(_CHUNK)):
                content.write(chunk)
    except FileNotFoundError:
        raise missing_file(path) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise KermackError(f"the gzip file is damaged ({error}). Download or compress it again.") from None
    except OSError as error:
        raise KermackError(f"cannot read the file: {error.strerror}.") from None
    if content.tell() > limit:
        raise too_large
    return content.getvalue()


def read_start(path: Path) -> bytes:
    """Enough to tell the format by. Empty if it cannot be read, which `read_bytes` will explain."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(400)
    return b""


def missing_file(path: Path) -> KermackError:
    if path.is_dir():
        return KermackError("this is a folder. Name a file in it.")
    siblings = sorted(item.name for item in path.parent.iterdir()) if path.parent.is_dir() else []
    hint = re.search(r" Did you mean .*\?", str(unknown("file", path.name, siblings)))
    return KermackError("no such file." + (hint[0] if hint else " Check the path."))


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with Unix line ends, and the name of the code page if it had to be guessed."""
    guessed = None
    encoding = encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise KermackError(f"unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].count(b"\n") + 1
        if encoding or _mostly_utf8(content):
            raise KermackError(
                f"line {line} is not valid {encoding or 'UTF-8'}, though the rest of the file is taken to be. "
                "Retype that line, or save the file again as UTF-8."
            ) from None
        guessed = _guess_code_page(content)
        text = content.decode(guessed)
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return (text if text.isascii() else unicodedata.normalize("NFC", text)), guessed


def read_text(path: Path) -> str:
    text, guessed = decode(read_bytes(path, TEXT_FILE_BYTES))
    if guessed not in (None, "cp1252"):  # the other code pages are easily taken for each other
        warn(f"{path} is not UTF-8, and was read as {guessed}. Save it as UTF-8.", note=True)
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    # UTF-16 without a mark: mostly ASCII text has a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > 0.6 * len(odd) and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - broken >= 2 * broken


def _guess_code_page(content: bytes) -> str:
    # Digits say nothing of the code page, so only the distinct stretches with other bytes are shown.
    fields = dict.fromkeys(re.findall(rb"[^,;\t\r\n]+", content[:20_000_000]))
    sample = b" ".join([field for field in fields if not field.isascii()][:2000])
    fitting = [name for name in _CODE_PAGES if _decodes(content, name)]
    # Western text has its accents one or two at a time, among ASCII letters; other scripts come in runs.
    high = len(re.findall(rb"[\x80-\xff]", sample))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])", sample)))
    if "cp1252" in fitting and in_runs <= 0.3 * high:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=fitting, threshold=0.5).best() if fitting else None
    if best is None or best.encoding not in fitting:
        raise KermackError("cannot tell the file's encoding. Save it as UTF-8, or for a table name it with --encoding.")
    return best.encoding


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
