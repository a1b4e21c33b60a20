"""Models by name: `ssa:window=10`, or a user's `package.module:Class:setting=1` or `mine.R`."""

import ast
import dataclasses
import importlib
import inspect
import os
from pathlib import Path
from typing import Any

from harness import inputs
from harness.errors import InputError, one_line, unknown
from harness.labels import ModelName
from harness.models import settings
from harness.models.base import Model

# Module and class. Each is imported on first use, so that `lc` starts without numba or R.
BUILTIN = {
    "ensemble": ("ensemble.model", "Ensemble"),
    "hu": ("hu", "HU"),
    "lc": ("lee_carter", "LeeCarter"),
    "lee-miller": ("lee_carter", "LeeMiller"),
    "bms": ("bms", "BMS"),
    "ssa": ("ssa", "SSA"),
    "ssa-vector": ("ssa", "VectorSSA"),
    "mssa": ("ssa", "MSSA"),
    "mtv": ("mtv", "MTV"),
    "arima": ("arima", "ARIMA"),
    "lc-poisson": ("gapc.models", "PoissonLeeCarter"),
    "apc": ("gapc.models", "APC"),
    "rh": ("gapc.models", "RenshawHaberman"),
    "cbd": ("gapc.models", "CBD"),
    "m6": ("gapc.models", "M6"),
    "m7": ("gapc.models", "M7"),
    "plat": ("gapc.models", "Plat"),
    "drift": ("random_walk", "Drift"),
    "naive": ("random_walk", "Naive"),
    "coherent": ("joint.coherent", "Coherent"),
    "li-lee": ("joint.li_lee", "LiLee"),
    "r-hu": ("r.hu", "RHU"),
    "r-coherent": ("r.coherent", "RCoherent"),
    "r-lc": ("r.lee_carter", "RLeeCarter"),
    "r-bms": ("r.lee_carter", "RBMS"),
    "r-ssa": ("r.ssa", "RSSA"),
    "r-ssa-vector": ("r.ssa", "RVectorSSA"),
    "r-lc-poisson": ("r.gapc", "RPoissonLeeCarter"),
    "r-apc": ("r.gapc", "RAPC"),
    "r-rh": ("r.gapc", "RRenshawHaberman"),
    "r-cbd": ("r.gapc", "RCBD"),
    "r-m6": ("r.gapc", "RM6"),
    "r-m7": ("r.gapc", "RM7"),
    "r-plat": ("r.gapc", "RPlat"),
}
JOINT = ("coherent", "li-lee", "r-coherent")
NATIVE = [name for name in BUILTIN if not ModelName(name).through_r and name not in JOINT]


def builtin_class(name: str) -> Any:
    module, class_name = BUILTIN[name]
    return getattr(importlib.import_module(f"harness.models.{module}"), class_name)


def model(spec: str | os.PathLike[str], **run_settings: Any) -> Model:
    """Make a model from its text form, which `harness models` lists.

    >>> harness.model("ssa:window=10:rank=2") == harness.SSA(window=10, rank=2)
    True

    Args:
        spec: A name with optional settings, such as "ssa:window=10:rank=2" or "r-hu:order=3";
            a class of your own, as "package.module:Class:setting=1"; or the path of a file that
            ends in .R and defines `fit_forecast(data, h)`.
        **run_settings: For the models that have them: `seed`, and `r`, which is "live",
            "recorded", or "auto" for a recording where there is one.

    Returns:
        The model, ready for `fit`.
    """
    if isinstance(spec, (str, os.PathLike)) and str(os.fspath(spec)).lower().endswith(".r"):
        return _r_file(inputs.path("model", spec), run_settings.get("seed", 0))
    if not isinstance(spec, str):
        inputs.refuse("model", spec, "text, such as 'ssa:window=10', or the path of an .R file")
    name, *parts = (part.strip() for part in spec.split(":"))
    if name.lower() in BUILTIN:
        model_class = builtin_class(name.lower())
    elif parts and parts[0].isidentifier():
        model_class = _users_class(name, parts.pop(0))
    else:
        raise unknown("model", name, [*BUILTIN, "package.module:Class", "FILE.R"])
    given = dict(_setting(spec, part) for part in parts)
    if dataclasses.is_dataclass(model_class):
        known = [each.name for each in dataclasses.fields(model_class) if each.init]
        for setting in given.keys() - known:
            raise unknown(f"{name} setting", setting, known)
        given = {key: to for key, to in run_settings.items() if key in known} | given
        given = _as_annotated(model_class, given)
    try:
        made: Model = model_class(**given)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{spec}: {one_line(error)}; check its settings") from None
    return made


def describe(name: str) -> tuple[str, list[str]]:
    """A model's one-line summary, and each setting with its choices, the default first."""
    model_class = builtin_class(name)
    lines = []
    for setting, annotation in settings.annotations(model_class).items():
        choices = settings.choices(annotation, getattr(model_class(), setting))
        lines.append(f"{setting} = {' | '.join(choices)}")
    return inspect.cleandoc(model_class.__doc__).splitlines()[0].replace("`", ""), lines


def _as_annotated(model_class: Any, given: dict[str, Any]) -> dict[str, Any]:
    try:
        annotations = settings.annotations(model_class)
    except (NameError, TypeError):  # a user's annotations need not resolve
        return given
    texts = {name: value for name, value in given.items() if isinstance(value, str)}
    return given | {name: settings.from_text(to, annotations[name]) for name, to in texts.items()}


def _setting(spec: str, part: str) -> tuple[str, Any]:
    name, equals, text = part.partition("=")
    if not equals:
        raise InputError(f"{spec}: {part!r} is no setting; write name=value, as in ssa:window=10")
    try:
        return name.replace("-", "_"), ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return name.replace("-", "_"), text


def _r_file(path: Path, seed: int) -> Model:
    """Imported on first use, as the built-in models are."""
    made: Model = importlib.import_module("harness.models.r.file").RFile.read(path, seed)
    return made


def _users_class(module: str, name: str) -> Any:
    try:
        found = getattr(importlib.import_module(module), name)
    except Exception as error:  # importing runs the user's code, which may raise anything
        raise InputError(
            f"cannot load the model {module}:{name} ({one_line(error)}); "
            "the module must be in the working folder or installed"
        ) from None
    if not isinstance(found, type) or not hasattr(found, "fit"):
        raise InputError(f"{module}:{name} is no model; it must be a class with fit(surface)")
    return found
