"""The steps that several commands' functions take alike."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Union, get_args

from harness import inputs
from harness.data.extract import DataOptions, Extract
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.errors import InputError
from harness.execution.running import RunOptions
from harness.models.base import BuiltinModel, Model
from harness.models.relative.model import Relative
from rbridge import installation

if TYPE_CHECKING:
    import pandas as pd

Data = Union[str, os.PathLike[str], "pd.DataFrame", Surface, Populations, Sequence[Any]]
Named = Model | str | os.PathLike[str]
RSource = Literal["auto", "live", "recorded"]
# Above it deaths are few, and scores and checks would be of noise.
OLDEST_COMPARED = 100


class Options(DataOptions, RunOptions, total=False):
    """For a function that reads data and runs fits."""


def run_settings(r: RSource, seed: int) -> dict[str, Any]:
    """Those that `harness.model` takes."""
    inputs.choice("source of R's results", r, get_args(RSource))
    return {"r": r, "seed": inputs.whole("seed", seed)}


def loading_of(
    data: Data,
    extract: Extract,
    journal: Journal,
    reference: Data | None,
    dispersion: float | None,
    oldest: float = math.inf,
) -> Loading:
    extract = replace(extract, dispersion=dispersion)
    return Loading(data, extract, journal, reference=reference, oldest=oldest)


def on_reference(
    models: Sequence[BuiltinModel], loading: Loading, years: inputs.SpanLike
) -> list[BuiltinModel]:
    """Each model as it borrows strength from the reference; none if there is no reference."""
    if (reference := loading.reference()) is None:
        if years is not None:
            raise InputError("--reference-years is for a reference; add --reference DATA")
        return []
    span = None if years is None else inputs.span_or_members("--reference-years", years)
    if span and span.members and len(span.members) <= span.last - span.first:
        inputs.refuse("--reference-years", years, "years without a gap, such as 1970-2019")
    return [Relative(reference, each, reference_years=span) for each in models]


def require_live_r() -> None:
    if problem := installation.problem():
        raise InputError(f"this needs live R, but {problem}")
