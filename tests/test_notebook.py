"""What a notebook shows, through a real kernel."""

import json
import os
import sys

import numpy as np
import pytest
import support
from matplotlib.figure import Figure

import harness
from harness.models.registry import NATIVE

CELLS = {
    "load": "import harness\nmen = harness.load('usa', sex='male').select((1990, 2019), (60, 90))",
    "surface": "men",
    "forecast": "forecast = harness.LeeCarter().fit(men).forecast(5)\nforecast",
    "plot as the value": "forecast.plot()",
    "plot before other lines": "forecast.plot([65])\nmen.plot()\ndone = True",
    "own axes": "import matplotlib.pyplot as plt\n_, ax = plt.subplots()\nmen.plot(ax=ax);",
    "result": "harness.project(men, model='lc', horizon=2, life_expectancy=True, at=65)",
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """Each cell's outputs, as dicts of their formats."""
    import nbclient
    import nbformat

    folder = tmp_path_factory.mktemp("jupyter")
    (kernel := folder / "kernels" / "here").mkdir(parents=True)
    start = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": start, "display_name": "here"}))
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    with pytest.MonkeyPatch.context() as patch:
        for variable in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
            patch.setenv(variable, str(folder))
        patch.setenv("PYTHONPATH", str(support.ROOT), prepend=os.pathsep)
        patch.delenv("MPLBACKEND", raising=False)
        nbclient.NotebookClient(book, kernel_name="here", timeout=300).execute()
    outputs = ([each.data for each in cell.outputs if "data" in each] for cell in book.cells)
    return dict(zip(CELLS, outputs))


@pytest.mark.xdist_group("notebook")
@pytest.mark.parametrize(
    "cell, pictures", [("plot as the value", 1), ("plot before other lines", 2), ("own axes", 1)]
)
def test_each_plot_is_shown_once(shown, cell, pictures):
    assert ["image/png" in each for each in shown[cell]] == [True] * pictures


@pytest.mark.xdist_group("notebook")
@pytest.mark.parametrize(
    "cell, word", [("surface", "USA"), ("forecast", "2024"), ("result", "life_expectancy")]
)
def test_a_value_is_a_short_table(shown, cell, word):
    [output] = shown[cell]
    assert word in output["text/html"] and 2 <= output["text/html"].count("<tr") <= 15


SURFACE = support.population(ages=range(60, 90), years=range(1980, 2005))


@pytest.mark.parametrize("name", NATIVE)
def test_every_fit_draws_on_a_figure_of_its_own_or_on_given_axes(name):
    fit, axes = harness.model(name).fit(SURFACE), Figure().add_subplot()
    assert any(each.lines for each in fit.plot().axes)
    assert fit.plot(ax=axes) is axes.figure and axes.lines
    over_time = any(each.index.name == "year" for each in fit.parameters().values())
    assert axes.get_xlabel() == ("Year" if over_time else "Age")


def test_a_fan_chart_takes_one_axes_for_all_its_ages_or_one_for_each():
    forecast = harness.Drift().fit(SURFACE).forecast(3)
    alone, pair = Figure().add_subplot(), Figure().subplots(1, 2)
    forecast.plot([65, 80], ax=alone)
    forecast.plot([65, 80], ax=pair)
    assert [each.get_text().strip() for each in alone.texts] == ["Age 65", "Age 80"]
    assert [each.get_title() for each in pair] == ["Age 65", "Age 80"]
    assert np.allclose(pair[1].lines[-1].get_ydata(), 1000 * forecast.rates[20])
    with pytest.raises(harness.InputError, match="one of matplotlib's Axes, or 3"):
        forecast.plot([65, 70, 80], ax=pair)


def test_a_surface_draws_a_curve_for_each_year():
    curves = SURFACE.plot().axes[0].lines
    assert np.allclose([each.get_ydata() for each in curves], 1000 * SURFACE.rates.T)


def test_a_script_that_uses_pyplot_can_show_its_charts_and_does_not_hoard_them():
    script = (
        "import matplotlib.pyplot as plt, harness\n"
        "one_year = harness.load('usa').select(2000)\n"
        "charts = [one_year.plot() for _ in range(25)]\n"
        "assert plt.gcf() is charts[-1] and len(plt.get_fignums()) < 20\n"
    )
    support.run_python(script, MPLBACKEND="agg")
