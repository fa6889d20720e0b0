"""The wcvar-xl command."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from wcvar_xl.books import backtest_command, calc_command, new_command, scenarios_command
from wcvar_xl.core.errors import WcvarError
from wcvar_xl.excel import commands as excel_commands

app = typer.Typer(
    help="Worst-case Value-at-Risk and robust portfolio weights for Excel.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("new")(new_command.new)
app.command("calc")(calc_command.calc)
app.command("scenarios")(scenarios_command.scenarios)
app.command("backtest")(backtest_command.backtest)
app.add_typer(excel_commands.addin, name="addin")
app.command("doctor")(excel_commands.doctor)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"wcvar-xl {version('wcvar-xl')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command. A refusal prints one line and exits with 2."""
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page cannot print every asset name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except (WcvarError, OSError) as error:
        typer.echo(f"wcvar-xl: {error}", err=True)
        sys.exit(2)
