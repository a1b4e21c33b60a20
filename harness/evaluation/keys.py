"""What a stored fit is found by."""

import contextlib
import hashlib
import inspect
import pickle
from pathlib import Path
from typing import cast

from harness.data.surface import Surface, identity
from harness.errors import InputError
from harness.labels import ModelName
from harness.models.base import BuiltinModel, Model
from harness.models.r.base import RModel
from harness.models.relative.model import Relative
from rbridge import installation


def for_window(model: Model, window: Surface) -> Model:
    """A model that holds data of its own is given none from after the window."""
    if isinstance(model, Relative):
        with contextlib.suppress(InputError):  # fitting will say so
            return model.as_of(window)
    return model


def model_identity(model: Model, window: Surface, horizon: int) -> str | None:
    """All that decides a model's answer besides our own code; None if it should not be stored."""
    if isinstance(model, Relative):
        reference, inner = model.reference, cast(Model, model.model)
        known = isinstance(reference, Surface) and model_identity(inner, reference, horizon)
        return f"{known} on {reference} {identity(cast(Surface, reference))}" if known else None
    if isinstance(model, RModel) and (model.r == "recorded" or model.recording(window, horizon)):
        return None
    if isinstance(model, BuiltinModel) and type(model).__module__.startswith("harness."):
        through_r = ModelName(model.name).through_r
        return f"{model!r} {installation.versions()}" if through_r else repr(model)
    try:
        source = Path(inspect.getfile(type(model))).read_bytes()
        return hashlib.sha256(source + pickle.dumps(model)).hexdigest()
    except (OSError, TypeError, AttributeError, pickle.PicklingError):
        return None  # defined in a notebook, say, where edits cannot be seen
