"""The list of commands."""

from pathlib import Path
from typing import Annotated

import typer

import kermack
from kermack.api import PURPOSES
from kermack.cli import projects


def _version(wanted: bool) -> None:
    if wanted:
        print(f"kermack {kermack.__version__}")
        raise typer.Exit


def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Differential-equation studies, from data to report. To begin: kermack init my-study"""


def convert(
    model: Annotated[str, typer.Argument(metavar="IN", help="An SBML file, a model file, or a built-in model's name.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="Ends in .yaml, or in .xml for SBML.")],
) -> None:
    """Write an SBML file as a model file, or a model as SBML."""
    kermack.convert(model, output)


def application(arguments: list[str]) -> typer.Typer:
    """Only the command that ``arguments`` name gets its options, which take a while to load."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(about)
    app.command()(projects.init)
    app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(projects.run)
    for command in (projects.verify, projects.prune):
        app.command()(command)
    for name, purpose in PURPOSES.items():
        if name in arguments[:2]:
            from kermack.api import operations
            from kermack.cli import computing

            app.command()(computing.command(getattr(operations, name)))
        else:
            app.command(name, help=purpose)(lambda: None)
    for other in (convert, projects.schema):
        app.command()(other)
    return app
