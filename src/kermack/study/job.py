"""What each Snakemake rule runs: python -m kermack.study.job CONFIG FINGERPRINT:KEY THREADS LOG"""

import os
import sys

from kermack.study import warm


def run(arguments: list[str]) -> int:
    from kermack.faults import FAULT_STATUS, guarded

    try:
        with guarded():
            return _run(arguments)
    except SystemExit:  # the warm process passes a status on, and does not exit with it
        return FAULT_STATUS


def _run(arguments: list[str]) -> int:
    import json
    import platform
    import time
    from contextlib import suppress
    from pathlib import Path

    from kermack.errors import KermackError
    from kermack.study.execute import execute
    from kermack.study.plan import Plan
    from kermack.study.project import Project

    overrides, job, threads, log = arguments
    fingerprint, _, key = job.partition(":")
    started, problem = time.perf_counter(), None
    try:
        plan = Plan(Project.here(json.loads(overrides)))
        if plan[key].fingerprint != fingerprint:
            raise KermackError(f"the inputs of {key} changed while the build was running. Run the same command again.")
        execute(plan, plan[key], int(threads))
    except KermackError as error:
        problem = str(error)
    except MemoryError:
        problem = f"{key} ran out of memory. Ask for fewer points, or give the job more."
    if problem:
        print(f"kermack: error: {problem}", file=sys.stderr)
    # Timings and the host go here alone, so that results are the same on every run.
    record = {
        "job": key,
        "seconds": round(time.perf_counter() - started, 3),
        "host": platform.node(),
        "error": problem,
    }
    with suppress(OSError):
        Path(log).write_text(json.dumps(record, ensure_ascii=False) + "\n", encoding="utf-8")
    return 2 if problem else 0


if __name__ == "__main__":
    status = warm.delegate(sys.argv[1:])
    if status is None:
        os.environ.update(warm.ONE_THREAD)
        status = run(sys.argv[1:])
    sys.exit(status)
