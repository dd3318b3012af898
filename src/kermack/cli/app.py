"""The list of commands."""

from typing import Annotated

import typer

import kermack
from kermack.cli import analysing, fitting, projects, solving

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"kermack {kermack.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Differential-equation studies, from data to report. To begin: kermack init my-study"""


app.command()(projects.init)
app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(projects.run)
for command in (
    projects.verify,
    projects.prune,
    solving.simulate,
    fitting.clean,
    fitting.fit,
    analysing.equilibria,
    solving.sweep,
    analysing.stability,
    solving.ensemble,
    analysing.sensitivity,
    projects.schema,
):
    app.command()(command)
