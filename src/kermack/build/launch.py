"""The command line that starts Snakemake on a project."""

import os
import sys
from pathlib import Path

import yaml

from kermack import bundled
from kermack.errors import KermackError

FULL_OUTPUT = "KERMACK_FULL_OUTPUT"
SCRATCH = "KERMACK_SCRATCH"  # set for a build whose results are only compared, so that it does not point to them


def require_project() -> None:
    if not Path("config/studies").is_dir():
        raise KermackError(
            "this folder has no config/studies. Go to a project's folder, or make one with 'kermack init DIR'."
        )


def snakemake_command(arguments: list[str], slurm: bool = False) -> list[str]:
    """``arguments``, after a default for each thing that they leave open."""

    def given(*names: str) -> bool:
        return any(
            word.split("=")[0] in names or (word[:2] in names and not word.startswith("--")) for word in arguments
        )

    if os.name != "posix":
        raise KermackError("the workflow needs Linux or macOS. On Windows, run it under WSL.")
    if not given("-d", "--directory"):
        require_project()
    profiles, own = bundled.WORKFLOW / "profiles", []
    if slurm:
        own += ["--profile", str(profiles / "slurm")]
    elif not given("-c", "--cores", "-j", "--jobs", "--profile"):
        own += ["--cores", "all"]
    if not given("--workflow-profile") and not Path("profiles/default").is_dir():
        # As options, since Snakemake would announce a profile, with its path, on every run.
        settings = yaml.safe_load((profiles / "default" / "config.yaml").read_bytes())
        own += ["--workflow-profile=none", *(f"--{k}" if v is True else f"--{k}={v}" for k, v in settings.items())]
    if not given("-s", "--snakefile"):
        own += ["--snakefile", str(bundled.WORKFLOW / "Snakefile")]
    return [sys.executable, "-P", "-m", "snakemake", *own, *arguments]


def environment() -> dict[str, str]:
    """Cluster executors call programs that are installed beside this interpreter."""
    return os.environ | {"PATH": os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])}
