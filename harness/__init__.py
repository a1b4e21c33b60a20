"""Mortality forecasting in Python, proven against R's demography, Rssa and StMoMo.

The names in `__all__` are the public interface. Every submodule but `testing` is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harness import testing as testing  # noqa: F401
    from harness.api.compare import compare
    from harness.api.inspect import inspect
    from harness.api.project import project
    from harness.api.regress import regress
    from harness.api.reproduce import reproduce
    from harness.api.result import Result
    from harness.api.validate import validate
    from harness.data.load import load
    from harness.data.many import load_many
    from harness.data.populations import Populations
    from harness.data.surface import Surface
    from harness.errors import (
        AssumptionWarning,
        DataWarning,
        FitError,
        HarnessError,
        InputError,
        NoDataError,
    )
    from harness.evaluation.backtest import backtest
    from harness.labels import Provenance
    from harness.models.arima import ARIMA
    from harness.models.base import Fit, Model
    from harness.models.bms import BMS
    from harness.models.ensemble.model import Ensemble
    from harness.models.forecast import Forecast
    from harness.models.gapc.models import APC, CBD, M6, M7, Plat, PoissonLeeCarter, RenshawHaberman
    from harness.models.hu import HU
    from harness.models.joint.coherent import Coherent
    from harness.models.joint.li_lee import LiLee
    from harness.models.lee_carter import LeeCarter, LeeMiller
    from harness.models.many import Forecasts
    from harness.models.mtv import MTV
    from harness.models.paths import Paths
    from harness.models.random_walk import Drift, Naive
    from harness.models.registry import model
    from harness.models.relative.model import Relative
    from harness.models.running import fit
    from harness.models.ssa import MSSA, SSA, VectorSSA
    from harness.notes import Note

__version__ = "1.2.0"
__all__ = [
    "APC",
    "ARIMA",
    "AssumptionWarning",
    "BMS",
    "CBD",
    "Coherent",
    "DataWarning",
    "Drift",
    "Ensemble",
    "Fit",
    "FitError",
    "Forecast",
    "Forecasts",
    "HU",
    "HarnessError",
    "InputError",
    "LeeCarter",
    "LeeMiller",
    "LiLee",
    "M6",
    "M7",
    "MSSA",
    "MTV",
    "Model",
    "Naive",
    "NoDataError",
    "Note",
    "Paths",
    "Plat",
    "PoissonLeeCarter",
    "Populations",
    "Provenance",
    "Relative",
    "RenshawHaberman",
    "Result",
    "SSA",
    "Surface",
    "VectorSSA",
    "backtest",
    "compare",
    "fit",
    "inspect",
    "load",
    "load_many",
    "model",
    "project",
    "regress",
    "reproduce",
    "validate",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "compare": "api.compare",
    "inspect": "api.inspect",
    "project": "api.project",
    "regress": "api.regress",
    "reproduce": "api.reproduce",
    "Result": "api.result",
    "validate": "api.validate",
    "fit": "models.running",
    "load": "data.load",
    "load_many": "data.many",
    "Populations": "data.populations",
    "Surface": "data.surface",
    "AssumptionWarning": "errors",
    "DataWarning": "errors",
    "FitError": "errors",
    "HarnessError": "errors",
    "InputError": "errors",
    "NoDataError": "errors",
    "Note": "notes",
    "backtest": "evaluation.backtest",
    "Provenance": "labels",
    "ARIMA": "models.arima",
    "Fit": "models.base",
    "Model": "models.base",
    "BMS": "models.bms",
    "Ensemble": "models.ensemble.model",
    "Forecast": "models.forecast",
    "APC": "models.gapc.models",
    "CBD": "models.gapc.models",
    "M6": "models.gapc.models",
    "M7": "models.gapc.models",
    "Plat": "models.gapc.models",
    "PoissonLeeCarter": "models.gapc.models",
    "RenshawHaberman": "models.gapc.models",
    "Paths": "models.paths",
    "HU": "models.hu",
    "LeeCarter": "models.lee_carter",
    "LeeMiller": "models.lee_carter",
    "Coherent": "models.joint.coherent",
    "LiLee": "models.joint.li_lee",
    "Forecasts": "models.many",
    "Relative": "models.relative.model",
    "MTV": "models.mtv",
    "Drift": "models.random_walk",
    "Naive": "models.random_walk",
    "model": "models.registry",
    "MSSA": "models.ssa",
    "SSA": "models.ssa",
    "VectorSSA": "models.ssa",
}


def __getattr__(name: str) -> Any:
    if name == "testing":
        return importlib.import_module("harness.testing")
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(importlib.import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
