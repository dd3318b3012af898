"""A project of two small studies, with one job of most kinds."""

import re

from support import command, write_files

DAYS = "".join(
    f"2021-05-{day:02},{place},{round(scale * 1.25**day)}\n"
    for place, scale in (("North", 9), ("South", 3), ("Isle", 0.01))
    for day in range(1, 21)
)
FILES = {
    "config/config.yaml": "seed: 3\n",
    "config/models/decay.yaml": "states: {x: 1}\nparameters: {k: 0.5}\nequations: {x: -k * x}\n",
    "data/cases.csv": "date,country,confirmed\n" + DAYS,
    "config/studies/one.yaml": """
title: One
datasets: {cases: {files: data/cases.csv}}
fits:
  north: {model: sir, data: cases, region: North, observe: {I + R: confirmed}, set: {I: 11},
          estimate: {beta: [0.1, 1]}, budget: 300, bootstrap: 5}
analyses:
  places:
    kind: regions
    model: sir
    data: cases
    threshold: {confirmed: 10}
    observe: {I + R: confirmed}
    set: {I: first.confirmed, N: 100 * last.confirmed}
    estimate: {beta: [0.1, 1]}
    budget: 300
    jobs: 2
figures:
  north: {kind: fit, of: north, caption: The fit.}
  places: {kind: small_multiples, of: places, caption: All places.}
tables: {ranking: {of: places, caption: Ranked.}}
""",
    "config/studies/two.yaml": """
title: Two
simulations: {run: {model: decay, until: 2}}
sweeps: {rates: {model: decay, vary: {k: {from: 0, to: 1, count: 5}}, until: 2, points_per_job: 3}}
figures: {run: {kind: time_series, of: run, caption: Decay.}}
claims: {end: {statement: It ends at 1/e., published: 0.368, value: run.x_final}}
""",
}


def write(folder):
    return write_files(folder, FILES)


def build(folder, *arguments, **options):
    return command("run", *arguments, folder=folder, **options)


def would_run(folder, *arguments, **options):
    return keys_in(build(folder, "--dry-run", *arguments, **options))


def keys_in(done):
    """Of the jobs that a dry run lists, without the claims and the reports."""
    keys = set(re.findall(r"log: results/logs/(\S+)\.log", done.stdout + done.stderr))
    return {key for key in keys if "claims" not in key and not key.startswith("report")}
