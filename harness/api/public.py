"""What makes a command's function fit to be called from Python."""

import contextlib
import dataclasses
import functools
import inspect
import os
import sys
import textwrap
import types
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Concatenate, ParamSpec, TypeVar, get_type_hints

import pandas as pd

from harness import inputs
from harness.data.extract import Extract
from harness.data.journal import Journal
from harness.data.labelled import warn_of_failures
from harness.data.load import ReadingOptions, load
from harness.errors import HarnessError, unknown
from harness.execution.running import Running
from harness.keywords import in_keywords
from harness.notes import muted, warn

Own = ParamSpec("Own")
Made = TypeVar("Made")
_RETURNS = "\nReturns:"


@dataclasses.dataclass(frozen=True)
class Shared:
    """Keywords that several functions take in their `**options`, and the help on them."""

    parameters: list[inspect.Parameter]
    hints: dict[str, Any]
    help: str


def _keywords(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    named = (each for each in parameters if each.kind is not each.VAR_KEYWORD)
    return [each.replace(kind=each.KEYWORD_ONLY) for each in named]


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    """Without that of `**options`. Some modules import pandas for the type checker alone."""
    signature = inspect.signature(function)
    written = {each.name: each.annotation for each in _keywords(function)}
    holder = types.SimpleNamespace(
        __annotations__=written | {"return": signature.return_annotation}
    )
    return get_type_hints(holder, vars(sys.modules[function.__module__]), {"pd": pd})


def _help(function: Callable[..., Any]) -> str:
    return inspect.cleandoc(function.__doc__ or "").partition("Args:\n")[2]


_READING = [each for each in _keywords(load) if each.name in ReadingOptions.__annotations__]
_AS_IN_LOAD = f"{', '.join(each.name for each in _READING)}: As in `load`."
DATA = Shared(
    [*_keywords(Extract.of), *_READING],
    _hints(load) | _hints(Extract.of),
    f"{_help(Extract.of)}\n"
    + textwrap.fill(_AS_IN_LOAD, 96, initial_indent=" " * 4, subsequent_indent=" " * 8),
)
RUNNING = Shared(_keywords(Running), _hints(Running), _help(Running))


def extract_of(options: Mapping[str, Any]) -> Extract:
    return Extract.of(**_taken(DATA, options))


def running_of(options: Mapping[str, Any]) -> Running:
    return Running(**_taken(RUNNING, options))


def _taken(shared: Shared, options: Mapping[str, Any]) -> dict[str, Any]:
    return {each.name: options[each.name] for each in shared.parameters if each.name in options}


def public(
    *shared: Shared,
) -> Callable[[Callable[Concatenate[Journal, Own], Made]], Callable[Own, Made]]:
    """For a function whose first argument is the journal that it reports to.

    Callers in Python give the rest, get its notes as warnings, and see the `shared` keywords in its
    signature and its help. The command line gives `__wrapped__` a journal that prints.
    """

    def decorate(function: Callable[Concatenate[Journal, Own], Made]) -> Callable[Own, Made]:
        signature = _spelt_out(function, shared)

        @functools.wraps(function)
        def call(*arguments: Own.args, **keywords: Own.kwargs) -> Made:
            for name in keywords.keys() - signature.parameters:
                raise unknown("keyword", name, signature.parameters)
            journal = Journal(_as_typed(function.__name__, arguments, keywords))
            with in_python(journal):
                return function(journal, *arguments, **keywords)

        own, _, rest = inspect.cleandoc(function.__doc__ or "").partition(f"\n{_RETURNS}")
        call.__doc__ = "\n".join([own, *(each.help for each in shared), _RETURNS + rest])
        setattr(call, "__signature__", signature)
        hints = ChainMap(_hints(function), *(each.hints for each in shared))
        call.__annotations__ = {name: hints[name] for name in [*signature.parameters, "return"]}
        return call

    return decorate


def _spelt_out(function: Callable[..., Any], shared: tuple[Shared, ...]) -> inspect.Signature:
    signature = inspect.signature(function)
    _, *own = (each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD)
    return signature.replace(parameters=own + [p for each in shared for p in each.parameters])


@contextlib.contextmanager
def in_python(journal: Journal) -> Iterator[None]:
    """What the journal gains in the block is warned of after it, and an error names keywords."""
    known, failed = set(journal.notes(named=True)), set(journal.failures)
    try:
        with muted():
            yield
    except HarnessError as error:
        raise with_keywords(error)
    finally:
        warn("", [note for note in journal.notes(named=True) if note not in known])
        warn_of_failures({key: why for key, why in journal.failures.items() if key not in failed})


def with_keywords(error: HarnessError) -> HarnessError:
    error.args = tuple(in_keywords(each) if isinstance(each, str) else each for each in error.args)
    return error


def _as_typed(name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> str:
    """For a report to say how it was made."""
    typed = [*map(_spelt, arguments), *(f"{key}={_spelt(to)}" for key, to in keywords.items())]
    return f"harness.{name}({', '.join(typed)})"


def _spelt(value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return repr(os.fspath(value))
    return repr(value) if inputs.is_number(value) else inputs.shown(value)
