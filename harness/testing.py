"""Assertions for your own test suite. Only the names in `__all__` are public."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from harness import inputs
from harness.api.common import OLDEST_COMPARED, Data, Named, Options, run_settings
from harness.api.contents import Outlined
from harness.api.public import DATA, RUNNING, extract_of, public, running_of
from harness.api.result import Result
from harness.api.validate import validated_surfaces
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.errors import InputError, NoDataError
from harness.execution.runner import Runner
from harness.validation.against import Against, Side, sides
from harness.validation.against_outline import against_outline
from harness.validation.recorded_side import RecordedSide

if TYPE_CHECKING:
    from pathlib import Path

    from typing_extensions import Unpack

    from harness.data.surface import Surface

__all__ = ["assert_forecasts_agree"]
_MOST_SAID = 10


@public(DATA, RUNNING)
def assert_forecasts_agree(
    journal: Journal,
    model: Named,
    against: Named,
    data: Data = "france",
    *,
    horizon: int = 10,
    tolerance: float = 1e-4,
    recording: str | os.PathLike[str] | None = None,
    record: bool = False,
    seed: int = 0,
    **options: Unpack[Options],
) -> Result:
    """Fail unless two models forecast the same log rates, as `validate` does with `against`.

    Unless `ages` and `years` say otherwise, it uses ages up to 100 and the last 110 years.

    >>> result = harness.testing.assert_forecasts_agree(harness.LeeCarter(), "lc", "sweden")

    Args:
        model: An object, the text form of `harness.model`, or the path of an .R file.
        against: The model that it is held to, in the same forms.
        data: Anything that `load` reads, a `Surface`, `Populations`, or a list of those.
        horizon: How many years ahead.
        tolerance: The largest difference in any log rate that passes.
        recording: A JSON file for the forecasts of `against`, which must run in R. If it does not
            exist, R runs and the file is written. If it does, it is read, and R is not needed.
        record: Runs R, and writes the `recording` again.
        seed: For models that draw random numbers.

    Returns:
        A `Result`, as from `validate`. Its rows say whether R was live or recorded.

    Raises:
        AssertionError: If the forecasts differ, saying where and how; if a model fails; or if the
            recording is of other data, another horizon or another version of the R file.
    """
    __tracebackhide__ = True  # pytest then points at the user's own line
    path = None if recording is None else inputs.path("recording", recording)
    if inputs.switch("record", record) and path is None:
        raise InputError("record=True needs a file to write; add recording=")
    settings = run_settings("auto" if path is None else "live", seed)
    request = Against.of([model], against, horizon, tolerance, settings)
    loading = Loading(data, extract_of(options), journal, oldest=OLDEST_COMPARED).announced()
    surfaces = request.comparable(validated_surfaces(loading), journal)
    with running_of(options).runner() as runner:
        references = _through_recording(runner, request, surfaces, path, record) if path else None
        comparisons = request.compared(runner, surfaces, references)
    said = [f"{each.title()} {each.evidence()}" for each in comparisons if not each.agrees]
    if len(said) > _MOST_SAID:
        said[_MOST_SAID:] = [f"And so for {len(said) - _MOST_SAID:,} more."]
    said += [f"{name} could not be read: {error}" for name, error in journal.failures.items()]
    if said:
        raise AssertionError("\n".join(said))
    return Result(journal, Outlined(against_outline(request, comparisons), journal, None))


def _through_recording(
    runner: Runner, request: Against, surfaces: list[Surface], path: Path, record: bool
) -> list[Side]:
    recorded = RecordedSide(path, request.reference, surfaces, request.horizon)
    if path.exists() and not record:
        return recorded.read()
    try:
        live = sides(runner, request.reference, surfaces, request.horizon)
    except NoDataError as error:
        raise NoDataError(f"{path} has to be recorded first: {error}") from None
    if not any(side.error for side in live):
        recorded.write(live)
    return live
