"""The commands and their arguments, as Typer sees them."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from symcomp._cli.commands import check, derive, evaluate, fit, plot, ruin, simulate, verify
from symcomp._cli.terminal import say
from symcomp._runtime.door import door

_OPTION = re.compile(r"--|--[a-z][a-z0-9-]*(=.*)?|-[ho]?|-o[^()]*\.[a-z]+", re.DOTALL)

_app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,  # Rich takes longer to import than all the rest
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 all hold, 1 something refuted, 2 bad input, 3 undecided or out of time.",
)
_app.command("verify")(door()(verify))
_app.command("eval")(door()(evaluate))
_app.command("derive")(door()(derive))
_app.command("plot")(door()(plot))
_app.command("simulate")(door()(simulate))
_app.command("ruin")(door()(ruin))
_app.command("fit")(door()(fit))
_app.command("check")(check)  # it has no use for SymPy


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"symcomp {version('symcomp')}")
        raise typer.Exit


@_app.callback()
def _symcomp(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Verify, derive and evaluate formulas for random sums."""


def _debug_option(start: Callable[[], object]) -> Any:
    """An option of every command, which none of them sees."""
    words = "Show the routes that are tried, and the traceback of an internal error."
    option = typer.Option("--debug", callback=lambda value: value and start(), expose_value=False, help=words)
    holder = typer.Typer(add_completion=False)

    @holder.command()
    def command(debug: Annotated[bool, option] = False) -> None:
        pass

    return typer.main.get_command(holder).params[0]


def run(arguments: Sequence[str], start_debugging: Callable[[], object]) -> None:
    program: Any = typer.main.get_command(_app)
    debug = _debug_option(start_debugging)
    for command in program.commands.values():
        command.params.append(debug)
    # A blank in front keeps a formula such as -log(2) from being taken for options.
    guarded = [
        f" {word}" if word.startswith("-") and not _OPTION.fullmatch(word) else word for word in arguments
    ]
    program.main(guarded, prog_name="symcomp", windows_expand_args=False)
