"""The list of commands. Each is the function of its name in the module of its name."""

from importlib import import_module

import typer

app = typer.Typer(
    help="Find the cheapest technology refresh plan, with a stated probability.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


_COMMANDS = "init check run resume status exact evaluate plan parts fit sweep report plot"

for name in _COMMANDS.split():
    app.command(name)(getattr(import_module(f"dmsms_dask.cli.{name}"), name))
