"""The `harness` command. Each command parses its arguments, calls the library and prints.

Numerical libraries are imported inside the commands, so that `--help` answers at once.
"""

import atexit
import contextlib
import gc
import os
import sys
import warnings
from typing import Any

import click

from harness import __version__
from harness.cli import comparing, forecasting, looking, papers, setup, signals, streams
from harness.errors import AssumptionWarning, HarnessError, MachineWarning, one_line
from rbridge import RError, RWarning

_PYTHONS_FORMAT = warnings.formatwarning
_RESUMES = "the same command resumes from the fits that were finished"


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="harness")
def commands() -> None:
    """Mortality forecasts, model comparisons and reproductions, proven against R.

    Exit codes: 0 done, 1 a check failed, 2 bad input or set-up.
    """


for module in (forecasting, comparing, looking, papers, setup):
    for command in module.COMMANDS:
        commands.add_command(command)


def main() -> None:
    # The matrices are small: more BLAS threads only slow the start and crowd the workers.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Searching the libraries for garbage, as they load and at exit, takes a sixth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    warnings.simplefilter("ignore", AssumptionWarning)  # the commands print these themselves
    warnings.simplefilter("ignore", RWarning)
    sys.path.append(os.getcwd())  # where a user's own model lives
    warnings.formatwarning = _format_warning
    streams.guard()
    try:
        with signals.stopping_tidily():
            sys.exit(commands.main(sys.argv[1:] or ["--help"], "harness", standalone_mode=False))
    except click.ClickException as error:
        _fail(f"{error.format_message().rstrip('.')}; see `harness COMMAND --help`", 2)
    except (HarnessError, RError, streams.Unwritable) as error:
        _fail(error, 2)
    except OSError as error:  # in a library that keeps files of its own, say
        _fail(f"{error}; check that the disks have room, and that TMPDIR can be written", 2)
    except MemoryError:
        _fail("the memory ran out; ask for less at once, or for fewer --jobs", 2)
    except click.Abort:
        _fail(f"interrupted; {_RESUMES}", 130)
    except signals.Stopped as stopped:
        _fail(f"stopped; {_RESUMES}", stopped.exit_code)


def _format_warning(message: Any, category: type[Warning], *place: Any, **named: Any) -> str:
    if issubclass(category, MachineWarning):
        return f"warning: {message}\n"
    return _PYTHONS_FORMAT(message, category, *place, **named)


def _fail(message: object, code: int) -> None:
    with contextlib.suppress(streams.Unwritable, OSError):  # standard error may have failed too
        click.echo(f"error: {one_line(message)}", err=True)
    sys.exit(code)
