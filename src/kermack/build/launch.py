"""The command line that starts Snakemake on a project."""

import os
import re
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


def own_snakefile(folder: Path = Path()) -> Path | None:
    """The project's Snakefile, where Snakemake would look for one. In kermack's checkout there is none but ours."""
    for path in (folder / name for name in ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")):
        if path.is_file():
            return None if is_bundled(path) else path
    return None


def is_bundled(snakefile: Path) -> bool:
    return snakefile.resolve() in (bundled.ROOT / "Snakefile", Path(bundled.SNAKEFILE))


def snakemake_command(arguments: list[str], slurm: bool = False) -> list[str]:
    """``arguments``, after a default for each thing that they leave open."""

    def given(*names: str) -> bool:
        return any(
            word.split("=")[0] in names or (word[:2] in names and not word.startswith("--")) for word in arguments
        )

    if os.name != "posix":
        raise KermackError("the workflow needs Linux or macOS. On Windows, run it under WSL.")
    named = re.search(r"(?:^|\0)(?:-d|--directory)[=\0]?([^\0]+)", "\0".join(arguments))
    if not (folder := named and Path(named[1])):
        require_project()
    snakefile = own_snakefile(folder or Path())
    profiles, own = bundled.WORKFLOW / "profiles", []
    if slurm:
        own += ["--profile", str(profiles / "slurm")]
    elif not given("-c", "--cores", "-j", "--jobs", "--profile"):
        own += ["--cores", "all"]
    beside = snakefile.parent / "profiles" / "default" if snakefile else None
    if given("--workflow-profile") or Path("profiles/default").is_dir():
        pass
    elif beside and beside.is_dir():
        own += ["--workflow-profile", str(beside)]
    else:
        # As options, since Snakemake would announce a profile, with its path, on every run.
        settings = yaml.safe_load((profiles / "default" / "config.yaml").read_bytes())
        own += ["--workflow-profile=none", *(f"--{k}" if v is True else f"--{k}={v}" for k, v in settings.items())]
    if not given("-s", "--snakefile"):
        own += ["--snakefile", str(bundled.WORKFLOW / "project.smk") if snakefile else bundled.SNAKEFILE]
    return [sys.executable, "-P", "-m", __name__, *own, *arguments]


def environment() -> dict[str, str]:
    """Cluster executors call programs that are installed beside this interpreter."""
    return os.environ | {"PATH": os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])}


if __name__ == "__main__":
    try:
        from snakemake.cli import main

        sys.argv[0] = "kermack run"  # for its messages
        main()
    except KeyboardInterrupt:  # before Snakemake is ready for one
        sys.exit(130)
