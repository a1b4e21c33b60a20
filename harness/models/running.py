"""Running any model in one way, whether it is ours or a user's, an object or its name."""

import os
from collections.abc import Sequence
from typing import Any

from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.models import registry
from harness.models.base import BuiltinModel, Model
from harness.models.many import Forecasts
from harness.models.users import UsersModel


def fit(model: Model | str | os.PathLike[str], data: Surface | Populations) -> Any:
    """Fit any model as the built-in ones are fitted.

    A model of your own then gains what those have. It takes many populations, it is spared years
    that are skipped at the end, and its forecast runs on as far as a cohort needs.

    >>> sexes = harness.load_many("japan", sex="female,male").select((1980, 2019), (55, 89))
    >>> fits = harness.fit("lc:adjust=deaths", sexes)
    >>> fits.forecast(10)["female"].rates.shape
    (35, 10)

    Args:
        model: An object that has `fit`, the text form of `harness.model`, or an .R file's path.
        data: A surface, or `Populations`.

    Returns:
        A fit with `forecast`, `simulate`, `summary` and `plot`; or for `Populations`, one for each.
    """
    return as_model(model).fit(data)


def as_model(model: Model | str | os.PathLike[str], **run_settings: Any) -> BuiltinModel:
    """`run_settings` are those of `harness.model`, and apply to the text form."""
    made = registry.model(model, **run_settings) if isinstance(model, (str, os.PathLike)) else model
    return made if isinstance(made, BuiltinModel) else UsersModel(made)


def joint_forecasts(
    model: Model, surfaces: Sequence[Surface], horizon: int, level: float | None
) -> Forecasts:
    """Of a joint model, for all of `surfaces` or for none."""
    made: Forecasts = fit(model, Populations(surfaces)).forecast(horizon, level)
    for error in made.failures.values():
        raise error
    return made
