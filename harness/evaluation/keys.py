"""What a stored fit is found by."""

import contextlib
from typing import TypeVar, cast

from harness.data.surface import Surface, identity
from harness.errors import InputError
from harness.models.base import Model, identity_of
from harness.models.relative.model import Relative
from harness.models.running import as_model

AnyModel = TypeVar("AnyModel", bound=Model)


def for_window(model: AnyModel, window: Surface) -> AnyModel:
    """A model that holds data of its own is given none from after the window."""
    if isinstance(model, Relative):
        with contextlib.suppress(InputError):  # fitting will say so
            return cast(AnyModel, model.as_of(window))
    return model


def model_identity(model: Model, window: Surface, horizon: int) -> str | None:
    """All that decides a model's answer besides our own code; None if it should not be stored."""
    if isinstance(model, Relative):
        reference, inner = model.reference, cast(Model, model.model)
        known = isinstance(reference, Surface) and model_identity(inner, reference, horizon)
        return f"{known} on {reference} {identity(cast(Surface, reference))}" if known else None
    return identity_of(as_model(model), window, horizon)
