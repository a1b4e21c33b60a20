"""A fit's parameters come labelled, and add up to what was fitted."""

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose

import harness
from harness.models.registry import NATIVE

SURFACE = support.population(ages=range(60, 85), years=range(1980, 2010))


@pytest.mark.parametrize("spec", [name for name in NATIVE if name != "ensemble"])
def test_every_parameter_has_named_axes(spec):
    found = harness.model(spec).fit(SURFACE).parameters()
    assert found
    for each in found.values():
        assert each.index.name in ("age", "year", "cohort")
        assert each.ndim == 1 or (each.columns.name, each.columns[0]) == ("component", 1)


def test_the_labels_put_a_cell_together():
    fit = harness.APC().fit(SURFACE)
    a, k, g = fit.parameters().values()
    assert_allclose(a[70] + k[1995] + g[1925], fit.fitted_log_rates[10, 15])
    mu, phi, beta = (hu := harness.HU().fit(SURFACE)).parameters().values()
    assert_allclose(mu[70] + phi.loc[70] @ beta.loc[1995], hu.fitted_log_rates[10, 15])
    level, slope, basis, components = harness.MTV().fit(SURFACE).parameters().values()
    rebuilt = level[70] + 16 * slope[70] + basis.loc[70] @ components.loc[1995]
    assert_allclose(rebuilt, SURFACE.log_rates[10, 15])


def test_joint_fits_name_what_is_shared_and_what_is_not():
    sexes = harness.load_many("sweden", sex=["female", "male"]).select((1980, 2009), (60, 79))
    for model, shared, own in ((harness.LiLee(), "K", "k"), (harness.Coherent(), "beta", "mu_r")):
        female, male = (fit.parameters() for fit in model.fit(sexes))
        assert female[shared].equals(male[shared]) and not np.allclose(female[own], male[own])


def test_changing_them_leaves_the_fit_alone():
    fit = harness.LeeCarter().fit(SURFACE)
    k = fit.parameters()["k"]
    k[:] = 0
    assert fit.k.any()
