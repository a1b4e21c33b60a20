"""The public interface as text, a line for each thing that a program may rely on."""

import dataclasses
import inspect

import harness
import rbridge
from harness.cli import commands
from harness.models.registry import BUILTIN, JOINT, NATIVE


def listing():
    lines = []
    for package in (harness, rbridge):
        for name in package.__all__:
            lines += _thing(f"{package.__name__}.{name}", getattr(package, name))
    surface = harness.load("usa").select(years=(1990, 2010), ages=(70, 80))
    for name in NATIVE:
        lines += _members(f"fit {name}", harness.model(name).fit(surface))
    lines += _of_many(surface)
    for name in BUILTIN:
        lines += _parameters(f"model {name}", type(harness.model(name)))
    for name, command in commands.commands.items():
        lines += _command(name, command)
    return lines


def _of_many(surface):
    """What is reached only through several populations, or through a reference."""
    both = harness.load_many("usa", sex=["female", "male"]).select((1990, 2010), (70, 80))
    fits = harness.Drift().fit(both)
    lines = _members("fits", fits) + _members("paths of many", fits.simulate(1))
    for spec in (*(name for name in JOINT if not name.startswith("r-")), "ensemble:coherent=true"):
        lines += _members(f"fit {spec}", harness.model(spec).fit(both)[0])
    return lines + _members("fit relative", harness.Relative(surface).fit(both[0]))


def _thing(name, thing):
    if not inspect.isclass(thing):
        return _parameters(name, thing)
    lines = [f"{name} is a {base.__name__}" for base in thing.__mro__ if _is_known(base)]
    if dataclasses.is_dataclass(thing):
        lines += _parameters(name, thing)
    return lines if issubclass(thing, BaseException) else lines + _members(name, thing)


def _is_known(base):
    return base.__module__ == "builtins" or base.__name__ in (*harness.__all__, *rbridge.__all__)


def _members(name, owner):
    lines = []
    inherited = dir(str) if inspect.isclass(owner) and issubclass(owner, str) else ()
    for member in (each for each in dir(owner) if each[0] != "_" and each not in inherited):
        lines.append(f"{name}.{member}")
        if inspect.isroutine(value := getattr(owner, member)) and callable(value):
            lines += _parameters(f"{name}.{member}", value)
    return lines


def _parameters(name, function):
    parameters = inspect.signature(function).parameters.values()
    required = [each.name for each in parameters if each.default is each.empty]
    lines = [f"{name}() needs {', '.join(required) or 'nothing'}"]
    for position, each in enumerate(parameters):
        place = each.kind.description if each.kind > each.POSITIONAL_OR_KEYWORD else position
        default = "" if each.default is each.empty else f" = {each.default!r}"
        lines.append(f"{name}() {place}: {each.name}{default}")
    return lines


def _command(name, command):
    lines = []
    for each in command.params:
        if each.param_type_name == "argument":
            lines.append(
                f"harness {name} takes {'any number' if each.nargs < 0 else 'an argument'}"
            )
            continue
        for flag in each.opts:
            lines.append(f"harness {name} {flag}{'' if each.is_flag else ' VALUE'}")
            lines += [f"harness {name} {flag} {c}" for c in getattr(each.type, "choices", ())]
            if isinstance(each.default, (str, int, float)) and not each.is_flag:
                lines.append(f"harness {name} {flag} is {each.default} by default")
    return [f"harness {name}", *lines]
