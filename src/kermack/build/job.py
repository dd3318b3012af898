"""What each Snakemake rule runs: python -m kermack.build.job CONFIG FINGERPRINT:KEY THREADS LOG"""

import os
import sys

from kermack.build import warm

if __name__ == "__main__":
    status = warm.delegate(sys.argv[1:])
    if status is None:
        os.environ.update(warm.ONE_THREAD)
        from kermack.build.execute import run

        status = run(sys.argv[1:])
    sys.exit(status)
