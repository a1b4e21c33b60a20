"""Which models forecast fertility, and which of them is the default."""

from harness.data.surface import Surface
from harness.errors import InputError
from harness.labels import ModelName
from harness.notes import Doubt

# The winner of the backtest in docs/evidence/fertility.md.
DEFAULT_FERTILITY_MODEL = "naive"
# With their counterparts in R. The others assume something that is true of deaths alone.
FERTILITY_MODELS = ("hu", "lc", "ssa", "ssa-vector", "mssa", "drift", "naive")
NARROW_INTERVALS = Doubt(
    "fertility turns in ways that its past does not foretell, and in a backtest on Australia the "
    "intervals were too narrow; `compare` shows how they do on these data"
)


def require_suited(name: str, surface: Surface) -> None:
    """The built-in model with this `name` must suit the kind of rates that `surface` has."""
    if surface.kind == "fertility" and ModelName(name).native.base not in FERTILITY_MODELS:
        raise InputError(
            f"{name} is a model of mortality, and {surface.name} holds fertility rates; choose "
            f"one of {', '.join(FERTILITY_MODELS)}"
        )
