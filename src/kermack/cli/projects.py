"""The commands for a project folder: init, run and schema."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Context, Option

from kermack import bundled
from kermack.errors import KermackError, listing

_BUILT_IN = (
    "config/config.yaml",
    "config/README.md",
    "config/models/*",
    "config/studies/*",
    "data/*",
    "report/studies/*",
)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="It may exist; no file in it is overwritten.")],
    builtin: Annotated[
        bool, Option("--builtin", help="Write the six built-in studies instead of the small one.")
    ] = False,
) -> None:
    """Write a new project that builds as it is."""
    from kermack.files.output import write_bytes
    from kermack.study.spec.schemas import SCHEMAS, schema_text

    root = bundled.ROOT if builtin else bundled.ROOT / "examples" / "starter"
    patterns = _BUILT_IN if builtin else ("README.md", "config/**/*", "data/*", "report/**/*")
    files = {
        path.relative_to(root): path.read_bytes()
        for pattern in patterns
        for path in root.glob(pattern)
        if path.is_file()
    }
    files |= {Path(f"config/schemas/{name}.schema.json"): schema_text(name).encode() for name in SCHEMAS}
    files[Path(".gitignore")] = b"results/\n.snakemake/\n"
    for optional in map(Path, ("README.md", ".gitignore")):
        if os.path.lexists(folder / optional):
            files.pop(optional, None)
    if taken := sorted(str(name) for name in files if os.path.lexists(folder / name)):
        raise KermackError(
            f"{folder} already holds {listing(taken, 3)}, and init overwrites nothing. Choose a new folder."
        )
    if blocked := [parent for name in files for parent in (folder / name).parents if parent.is_file()]:
        raise KermackError(f"{blocked[0]} is a file, where a folder is needed. Choose a new folder.")
    for name, content in files.items():
        write_bytes(folder / name, content)
    print(
        f"kermack: wrote {len(files)} files. Next: cd {shlex.quote(str(folder))} && kermack run",
        file=sys.stderr,
    )


def run(
    context: Context,
    slurm: Annotated[bool, Option("--slurm", help="Submit the jobs through the SLURM profile.")] = False,
) -> None:
    """Build the project in the current folder. Other arguments go to Snakemake."""
    arguments = list(context.args)

    def given(*names: str) -> bool:
        return any(
            word.split("=")[0] in names or (word[:2] in names and not word.startswith("--")) for word in arguments
        )

    if not Path("config/studies").is_dir() and not given("-d", "--directory"):
        raise KermackError(
            "this folder has no config/studies. Go to a project's folder, or make one with 'kermack init DIR'."
        )
    profiles, own = bundled.WORKFLOW / "profiles", []
    if slurm:
        own += ["--profile", str(profiles / "slurm")]
    elif not given("-c", "--cores", "-j", "--jobs", "--profile"):
        own += ["--cores", "all"]
    if not given("--workflow-profile") and not Path("profiles/default").is_dir():
        own += ["--workflow-profile", str(profiles / "default")]
    if not given("-s", "--snakefile"):
        own += ["--snakefile", str(bundled.WORKFLOW / "Snakefile")]
    # Cluster executors call programs that are installed beside this interpreter.
    os.environ["PATH"] = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *own, *arguments])


def schema(kind: Annotated[Literal["model", "study", "config"], Argument()]) -> None:
    """Print the JSON schema of a file format, for editors."""
    from kermack.study.spec.schemas import schema_text

    print(schema_text(kind), end="")
