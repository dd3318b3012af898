"""Fetch a dataset's file, and keep it only if it is the one that the study names."""

import hashlib
import http.client
import urllib.request
from urllib.parse import quote

from kermack import limits
from kermack.errors import KermackError
from kermack.files.output import atomic
from kermack.study.context import Context
from kermack.study.spec.computed import Source

TIMEOUT = 60  # seconds without an answer


def download(source: Source, context: Context) -> None:
    assert source.url and source.sha256
    try:
        with urllib.request.urlopen(quote(source.url, safe="%/:=&?~#+!$,;'@()*[]"), timeout=TIMEOUT) as response:
            content = response.read(limits.DATA_FILE_BYTES + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise KermackError(
            f"cannot download {source.url}: {error}. Check the address, or give the file a 'path'."
        ) from None
    limits.require_at_most(
        len(content), limits.DATA_FILE_BYTES, f"bytes or more from {source.url}", "Use a smaller file."
    )
    if (found := hashlib.sha256(content).hexdigest()) != source.sha256.lower():
        raise KermackError(
            f"{source.url} has the checksum {found}, not the {source.sha256} that the study gives. "
            "If the publisher has revised the file and you want the new one, update 'sha256'."
        )
    with atomic(context.outputs[0]) as stream:
        stream.write(content)
