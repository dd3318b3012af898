"""Where the files that a model names are found."""

import os
from collections.abc import Sequence
from pathlib import Path

from kermack.errors import KermackError, listing
from kermack.files.text import missing_file


def find_file(name: str, folders: Sequence[Path]) -> Path:
    """``folders`` are the model file's, if it has one, and then the project's."""
    paths = list(dict.fromkeys(folder / os.path.expanduser(name) for folder in folders))
    for path in paths:
        if os.path.isfile(path):
            return path
    raise KermackError(
        f"{name}: {missing_file(paths[0])} A model's files go beside it or in the project; tried {listing(paths)}."
    )
