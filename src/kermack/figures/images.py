"""A user's own image as a figure, in each format that the project asks for."""

import io
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from kermack import limits
from kermack.errors import KermackError, located
from kermack.files.checksums import file_hash
from kermack.files.output import json_text, write_bytes, write_csv
from kermack.files.text import read_bytes
from kermack.study.context import Context
from kermack.study.spec.figures import Image

_PAGE = '#set page(width: auto, height: auto, margin: 0pt)\n#set document(date: none)\n#image("image.{}", width: {}in)'
_SIGNATURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpg"}


def _upright(content: bytes) -> bytes:
    """A camera stores how to turn its picture, which not every reader heeds."""
    from PIL import ExifTags, ImageOps
    from PIL.Image import open as open_image

    with suppress(OSError), open_image(io.BytesIO(content)) as photo:  # a damaged one is named below
        if photo.getexif().get(ExifTags.Base.Orientation, 1) != 1:
            ImageOps.exif_transpose(photo).save(stream := io.BytesIO(), "JPEG", quality=95)
            return stream.getvalue()
    return content


def place(entry: Image, context: Context) -> None:
    import typst

    path = context.project.root / entry.file
    with located(entry.file):
        content = read_bytes(path, limits.IMAGE_BYTES)
        kind = next((name for start, name in _SIGNATURES.items() if content.startswith(start)), "svg")
        if kind == "svg" and b"<svg" not in content:
            raise KermackError("this is not an SVG, PNG or JPEG image. Save it as one of those.")
        content = _upright(content) if kind == "jpg" else content
        with tempfile.TemporaryDirectory() as scratch:  # Typst takes only text from memory
            Path(scratch, f"image.{kind}").write_bytes(content)
            page: Any = _PAGE.format(kind, entry.size[0] if entry.size else 6.4).encode()
            for output in context.outputs[:-2]:
                wanted: Any = output.suffix[1:]
                try:  # even to its own format, so that a damaged image is named here and not by the report
                    converted = typst.compile(page, root=scratch, format=wanted, ppi=200)
                except typst.TypstError as error:
                    raise KermackError(f"the image cannot be read ({error}). Save it again.") from None
                write_bytes(output, content if wanted == kind else converted)
    write_bytes(context.outputs[-2], json_text({"values": {}}).encode())
    write_csv(context.outputs[-1], pd.DataFrame({"file": [path.name], "sha256": [file_hash(path)]}))
