"""How long compiling takes: the first use of a model in a new process, less the same once it is in the cache."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, median_row, python
from benchmarks.peers import ROBERTSON, age_model

REPEATS = 5
_SOLVE = "import kermack, sys; kermack.simulate_batch(kermack.load_model(sys.argv[1]), [float(sys.argv[2])])"


def compiling() -> Iterator[Row]:
    # In turn, so that each finds the kernels of those before it: a model, how long it runs, and the target.
    work = {
        "the kernel and a first model": ("seir", 1, None),
        "a further model of 3 states": ("lorenz", 1, 0.3),
        "a further model of 300 states, in 75 groups that all meet": (age_model(75)[0], 1, 5),
        "the stiff kernel and a first stiff model": (ROBERTSON, 1e5, None),
    }
    times: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as scratch:
            for name, (model, until, _) in work.items():
                if isinstance(model, dict):
                    (path := Path(scratch, "model.yaml")).write_text(json.dumps(model))
                arguments = "-c", _SOLVE, path if isinstance(model, dict) else model, until
                cold, warm = (python(*arguments, KERMACK_CACHE=f"{scratch}/cache")[0] for _ in range(2))
                times[name].append(cold - warm)
    for name, (_, _, most) in work.items():
        yield median_row(f"Compiling {name}", times[name], "s", most=most)
