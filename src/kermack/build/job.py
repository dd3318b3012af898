"""What each Snakemake rule runs: python -m kermack.build.job KEY THREADS LOG"""

import os
import sys
from contextlib import suppress

from kermack.build import lock, warm

# The build hands these to its jobs. Snakemake reruns a job whose command has changed, and neither the folder, the
# interpreter nor the choice of studies may rerun anything.
PYTHON, CONFIG, MESSAGES = "KERMACK_PYTHON", "KERMACK_CONFIG", "KERMACK_MESSAGES"
COMMAND = f'PYTHONHASHSEED=0 "${PYTHON}" -P -m kermack.build.job {{params.job:q}} {{threads}} {{log:q}}'


def main() -> int:
    lock.hold_as_job()
    with suppress(KeyError, OSError):  # the build reads this file, and tells the user
        os.dup2(os.open(os.environ[MESSAGES], os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
    arguments = [os.environ.get(CONFIG, "[{}]"), *sys.argv[1:]]
    if (status := warm.delegate(arguments)) is not None:
        return status
    os.environ.update(warm.ONE_THREAD)
    from kermack.build.execute import run

    return run(arguments)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
