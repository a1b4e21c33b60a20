"""Which models forecast fertility, and which of them is the default."""

from harness.data.surface import Surface
from harness.errors import InputError
from harness.labels import ModelName

# The winner of the backtest in docs/fertility.md.
DEFAULT_FERTILITY_MODEL = "naive"
# With their counterparts in R. The others assume something that is true of deaths alone.
FERTILITY_MODELS = ("hu", "lc", "ssa", "ssa-vector", "mssa", "drift", "naive")


def require_kind(name: str, surface: Surface) -> None:
    """Of the built-in model with this `name`."""
    if surface.kind == "fertility" and ModelName(name).native.base not in FERTILITY_MODELS:
        raise InputError(
            f"{name} is a model of mortality, and {surface.name} holds fertility rates; choose "
            f"one of {', '.join(FERTILITY_MODELS)}"
        )
