"""Gathers the commands, and turns errors into one line and an exit status."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from fpsim import __version__
from fpsim.cli import campaigns, codes, experiments, leaks
from fpsim.cli.printing import warn
from fpsim.errors import InputError, InputWarning

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at Python's 700, a fifth of start-up goes to collecting
_SHORTEST_SPIN = "4"  # else idle BLAS threads burn a core for a while after every product


def _group(purpose: str) -> typer.Typer:
    return typer.Typer(
        help=purpose,
        add_completion=False,
        rich_markup_mode=None,  # loading rich would triple the time that --help takes
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


app = _group("Fingerprint pictures, sound and video, and name everyone who blended a leak.")
for _command in (
    experiments.run, experiments.plot, campaigns.init, campaigns.hosts, campaigns.recipients,
    campaigns.embed, leaks.attack, leaks.trace, leaks.inspect, codes.bounds,
):  # fmt: skip
    app.command()(_command)
_code = _group("Build, verify and trace with codes, without media.")
for _subcommand in (codes.build, codes.verify, codes.trace):
    _code.command()(_subcommand)
app.add_typer(_code, name="code")


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version or not context.invoked_subcommand:
        print(f"fpsim {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: list[str] | None = None) -> int:
    """0 if the command did its job, 2 for bad input, 1 for any other failure."""
    _open_closed_streams()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _SHORTEST_SPIN)
    try:
        with _warnings_after_success():
            status = app(arguments, prog_name="fpsim", standalone_mode=False) or 0
            sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except MemoryError:
        return _fail("out of memory; use a smaller input, or a machine with more", 1)
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        return _fail(f"{error.strerror or error}{place}; fix that and run the command again", 1)
    except Exception as error:
        if usage := getattr(error, "format_message", None):
            return _fail(f"{usage().rstrip('.')}; see --help", 2)
        if os.environ.get("FPSIM_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}; set FPSIM_DEBUG=1 for the traceback", 1)
    finally:
        _drop_unwritable_output()
    return _fail("interrupted; finished work is saved", 1) if status == 130 else status


@contextmanager
def _warnings_after_success() -> Iterator[None]:
    """A failure stays one line. Libraries' own warnings are for their programmers."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        warn(f"warning: {message}")


def _open_closed_streams() -> None:
    """Else the next file to be opened would take the stream's place, and receive its output."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115


def _drop_unwritable_output() -> None:
    """Else Python would try again as it exits, and print a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _fail(message: str, status: int) -> int:
    warn(f"error: {message}")
    return status
