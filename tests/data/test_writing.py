import io

import numpy as np
import pandas as pd
import pytest

from kermack.files.output import stream_csv


@pytest.mark.parametrize("name", [None, "plain", 'a "quoted", [long],\nname', "100%b", ""])
def test_a_long_table_of_numbers_is_written_as_pandas_would(name):
    random = np.random.default_rng(0)
    numbers = random.normal(size=(2000, 3)) * 10.0 ** random.integers(-30, 30, (2000, 3))
    numbers[:4] = [[np.nan, np.inf, -np.inf], [0, -0.0, 5], [1e-4, 1e-5, 1e-9], [1e16, 1e15, 5e-324]]
    frame, stream = pd.DataFrame(numbers, columns=["a", "b", "c"]), io.BytesIO()
    if name is not None:
        frame.insert(0, "scenario", name)
    stream_csv(frame, stream)
    assert stream.getvalue().decode() == frame.to_csv(index=False, lineterminator="\n")
