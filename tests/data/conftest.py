import io
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def clean(run):
    """Run 'kermack clean' on a text, or on a file that is there already. Returns the table and the messages."""

    def call(content, *options, expect=0):
        path = content if isinstance(content, Path) else Path("table.csv")
        if path is not content:
            path.write_text(content, encoding="utf-8")
        output = run("clean", path, *options, expect=expect)
        return output.err if expect else (pd.read_csv(io.StringIO(output.out)), output.err)

    return call
