"""The `fpsim` program: its list of commands, its global options and its exit status."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from fpsim import __version__
from fpsim.cli import bounds, campaigns, codes, experiments, hosts, leaks, recipients
from fpsim.cli.printing import print_notice
from fpsim.errors import InputError, InputWarning

_STATUS_FAILURE = 1
_STATUS_BAD_INPUT = 2
_STATUS_INTERRUPTED = 130  # what typer returns after Ctrl-C

# Allocations between garbage collections. At Python's 700, collecting takes a fifth of start-up.
_GC_THRESHOLD_OBJECTS = 50_000
# OpenBLAS's shortest timeout. Otherwise its idle threads spin on a core after every product.
_OPENBLAS_THREAD_TIMEOUT = "4"
_VERBOSE_FLAGS = ("--verbose", "-v")
# By command: its flags that take a list of words, and the least number of its own arguments.
_LIST_FLAGS = {
    "embed": (("--host", "--attach"), 1),
    "stream": (("--user", "--host"), 1),
    "trace": (("--columns",), 2),
}


def _command_group(purpose: str) -> typer.Typer:
    return typer.Typer(
        help=purpose,
        add_completion=False,
        rich_markup_mode=None,  # loading rich would triple the time that --help takes
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def _global_options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
    verbose: Annotated[
        bool, typer.Option(*_VERBOSE_FLAGS, help="Show each stage on standard error.")
    ] = False,
) -> None:
    """Handles the options that come before the command's name."""
    if version:
        print(f"fpsim {__version__}")
        raise typer.Exit
    if not context.invoked_subcommand:
        print(context.get_help())
        raise typer.Exit
    if verbose:
        from fpsim.cli.verbose import show_log

        # The context closes when the command ends, however it ends.
        context.with_resource(show_log(context.invoked_subcommand))


def _build_app() -> typer.Typer:
    """Makes a command of each function. Its docstring becomes the command's help."""
    code_group = _command_group("Build, verify and trace with codes, without media.")
    for subcommand in (codes.build, codes.verify, codes.trace):
        code_group.command()(subcommand)

    program = _command_group(
        "Fingerprint pictures, sound and video, and name everyone who blended a leak."
    )
    program.callback(invoke_without_command=True)(_global_options)
    for command in (
        experiments.run,
        experiments.plot,
        campaigns.init,
        hosts.hosts,
        recipients.recipients,
        campaigns.embed,
        campaigns.stream,
        campaigns.check,
        leaks.attack,
        leaks.trace,
        leaks.inspect,
        bounds.bounds,
    ):
        program.command()(command)
    program.add_typer(code_group, name="code")
    return program


app = _build_app()


def main(arguments: list[str] | None = None) -> int:
    """Runs a command, and reports any failure as one line on standard error.

    Args:
        arguments: The words after `fpsim`; by default those of `sys.argv`.

    Returns:
        The exit status: 0 if the command did its job, 2 for bad input, 1 for any other failure.
    """
    _open_closed_streams()
    gc.set_threshold(_GC_THRESHOLD_OBJECTS)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _OPENBLAS_THREAD_TIMEOUT)
    words = _repeat_list_flags(sys.argv[1:] if arguments is None else arguments)
    try:
        with _print_warnings_after_success():
            status = app(words, prog_name="fpsim", standalone_mode=False) or 0
            sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), _STATUS_BAD_INPUT)
    except (KeyboardInterrupt, typer.Abort):
        status = _STATUS_INTERRUPTED
    except MemoryError:
        return _fail("out of memory; use a smaller input, or a machine with more")
    except OSError as error:
        filename = f" ({error.filename})" if error.filename else ""
        return _fail(f"{error.strerror or error}{filename}; fix that and run the command again")
    except Exception as error:
        if usage_message := _describe_usage_error(error):
            return _fail(usage_message, _STATUS_BAD_INPUT)
        if os.environ.get("FPSIM_DEBUG"):
            raise
        return _fail(f"{type(error).__name__}: {error}; set FPSIM_DEBUG=1 for the traceback")
    finally:
        _drop_unwritable_output()
    if status == _STATUS_INTERRUPTED:
        return _fail("interrupted; finished work is saved")
    return status


def _repeat_list_flags(arguments: list[str]) -> list[str]:
    """Repeats a flag before each of the words that follow it, as the parser needs it.

    Only the flags that are written as `--flag WORD...` take several, and only after the command's
    own arguments.

    >>> _repeat_list_flags("embed c --host a b --all".split())
    ['embed', 'c', '--host', 'a', '--host', 'b', '--all']
    """
    positions = [place for place, word in enumerate(arguments) if not word.startswith("-")]
    if not positions or arguments[positions[0]] not in _LIST_FLAGS:
        return arguments
    flags, own_argument_count = _LIST_FLAGS[arguments[positions[0]]]
    start = positions[0] + 1 + own_argument_count
    if any(word.startswith("-") for word in arguments[positions[0] : start]):
        return arguments
    words = arguments[:start]
    flag = None  # the one whose list is being read
    for word in arguments[start:]:
        if word.startswith("-"):
            flag = word if word in flags else None
        elif flag and words[-1] != flag:
            words.append(flag)
        words.append(word)
    return words


def _describe_usage_error(error: Exception) -> str | None:
    """The message for arguments that the parser refused, or None for any other error.

    Such errors are known by their attributes, because typer does not export their classes.
    """
    if not hasattr(error, "format_message"):
        return None
    option = getattr(error, "option_name", None)
    context = getattr(error, "ctx", None)
    if option in _VERBOSE_FLAGS and context and context.parent:
        command = context.command_path.removeprefix("fpsim ")
        return f"{option} goes before the command; write `fpsim {option} {command} ...`"
    return f"{error.format_message().rstrip('.')}; see --help"


@contextmanager
def _print_warnings_after_success() -> Iterator[None]:
    """Holds fpsim's warnings back until the block has succeeded, so that a failure is one line.

    Each is printed once. Other libraries' warnings are meant for programmers, and are dropped.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print_notice(f"warning: {message}")


def _open_closed_streams() -> None:
    """Opens the null device for each standard stream that the process began without.

    Otherwise the next file to be opened would take the stream's descriptor, and receive its output.
    """
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115


def _drop_unwritable_output() -> None:
    """Redirects a stream that cannot be flushed, as on a full disk, to the null device.

    Otherwise Python would try again as it exits, and print a traceback.
    """
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            null_device = os.open(os.devnull, os.O_WRONLY)
            os.dup2(null_device, stream.fileno())


def _fail(message: str, status: int = _STATUS_FAILURE) -> int:
    print_notice(f"error: {message}")
    return status
