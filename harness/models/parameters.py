"""A fit's parameters, labelled by age, year, cohort or component."""

from typing import Any

import numpy as np

from harness.arrays import Floats, Ints


def by_age(ages: Ints, values: Floats | Ints) -> Any:
    return _labelled("age", ages, values)


def by_year(years: Ints, values: Floats) -> Any:
    return _labelled("year", years, values)


def by_cohort(cohorts: Ints, values: Floats) -> Any:
    return _labelled("cohort", cohorts, values)


def _labelled(axis: str, labels: Ints, values: Floats | Ints) -> Any:
    """A Series; or for a matrix a DataFrame, whose columns are components counted from 1."""
    import pandas as pd

    index, copied = pd.Index(labels, name=axis), np.array(values)
    if copied.ndim == 1:
        return pd.Series(copied, index)
    return pd.DataFrame(copied, index, pd.RangeIndex(1, copied.shape[1] + 1, name="component"))
