"""The commands for a project folder: init, run, verify, prune and schema."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Context, Exit, Option

from kermack import bundled
from kermack.cli.output import Json, print_json, say
from kermack.errors import KermackError, counted, listing

_BUILT_IN = (
    "config/config.yaml",
    "config/README.md",
    "config/models/*",
    "config/studies/*",
    "data/*",
    "report/*",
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
    full_output: Annotated[bool, Option("--full-output", help="Show all that Snakemake says.")] = False,
) -> None:
    """Build the project in the current folder. Other arguments go to Snakemake."""
    from kermack.build import launch

    command = launch.snakemake_command(list(context.args), slurm)
    os.environ[launch.FULL_OUTPUT] = "1" if full_output else os.environ.get(launch.FULL_OUTPUT, "0")
    os.execve(command[0], command, launch.environment())


def verify(
    tolerance: Annotated[
        float, Option(min=0, metavar="R", help="The relative difference up to which two numbers agree.")
    ] = 1e-6,
    cores: Annotated[int | None, Option("--cores", "-c", min=1, metavar="N", help="By default, all.")] = None,
    study: Annotated[
        list[str] | None, Option(metavar="NAME", help="If the results were built for fewer studies.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Rebuild the project in a scratch folder, and compare with results/. Exits with 1 if anything moved."""
    from dataclasses import asdict

    from kermack.build.verify import verify

    found = verify(tolerance, cores, {"studies": study} if study else {})
    if as_json:
        print_json({"agrees": found.agrees} | asdict(found))
    else:
        print(found)
    raise Exit(0 if found.agrees else 1)


def prune(
    dry_run: Annotated[bool, Option("--dry-run", "-n", help="Only list the files.")] = False,
) -> None:
    """Clear the results of entries and studies that were removed or renamed."""
    from kermack.build import launch, record, summary, tidying
    from kermack.build.plan import Plan
    from kermack.study.project import Project

    launch.require_project()
    plan = Plan(Project.here({}, bool(launch.own_snakefile())))
    plan.check()
    paths = tidying.leftovers(plan)
    kept = {} if dry_run else tidying.clear(paths)
    results = [path for path in paths if path.suffix != record.SUFFIX]
    for path in results:
        print(path)
    for line in (*summary.kept(kept), f"{counted(len(results), 'file')} {'to clear' if dry_run else 'cleared'}."):
        say(line)


def schema(kind: Annotated[Literal["model", "study", "config"], Argument()]) -> None:
    """Print the JSON schema of a file format, for editors."""
    from kermack.study.spec.schemas import schema_text

    print(schema_text(kind), end="")
