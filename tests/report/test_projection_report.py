"""`forecast --report`, read as text, by LaTeX and in a browser."""

import html
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support

import harness
from harness.projection.report.evidence import Fitted
from harness.report import fonts

NAME = "<b>O'Neil & 東京 $x$"
SMALL = {"ages": range(62, 92), "years": range(1990, 2010)}


# A frame, since a browser's window cannot be as narrow as a phone.
ON_A_PHONE = """<meta charset="utf-8"><script>
function measure(page) {
  const boxes = [page.documentElement, ...page.querySelectorAll(".scroll")];
  const overflows = boxes.map(box => box.scrollWidth - box.clientWidth);
  const scales = [...page.images].map(image => image.width / image.naturalWidth);
  document.body.textContent = JSON.stringify({overflows, scales});
}
</script><body><iframe width="390" onload="measure(this.contentDocument)" srcdoc="%s"></iframe>"""


def saved(name="data", **options):
    support.population(**{**SMALL, **options}).to_frame().to_csv(f"{name}.csv", index=False)
    return f"{name}.csv"


def text_of(folder):
    page = re.sub(r"<[^>]*>", "", Path(folder, "report.html").read_text())
    return html.unescape(page)


def in_a_browser(page):
    command = [support.program("chromium"), "--headless", "--enable-logging=stderr", "--dump-dom"]
    command += ["--disable-gpu", "--no-first-run", "--disable-background-networking"]
    command += ["--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += [f"--user-data-dir={Path('profile').absolute()}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    return subprocess.run(
        [*command, page.absolute().as_uri()], capture_output=True, text=True, timeout=120
    )


def console_of(page):
    """The page's policy makes any request, even of a neighbouring file, a console error."""
    shown = in_a_browser(page)
    assert "To make this again" in shown.stdout, shown.stderr
    return [line for line in shown.stderr.splitlines() if "CONSOLE" in line]


@pytest.fixture
def report(run):
    options = "--model lc --skip-years 2005 --long-term-rate 1.5 --interest 2 --report out"
    ran = run("forecast", saved(NAME), *options.split())
    assert ran.code == 0 and "Annuity at 65" in ran.out
    return Path("out")


def test_the_report_has_every_part_and_its_command_remakes_it(report, run):
    text = text_of(report)
    parts = [
        NAME,
        "2005 skipped",
        "converges to 1.5%",
        "2% interest",
        "Blue cells",
        "In a backtest",
    ]
    assert [part for part in [*parts, "lee-miller", "Kannisto"] if part not in text] == []
    sheets = pd.read_excel(report / "forecast.xlsx", sheet_name=None)
    assert {"rates", "q by birth year", "cohort life table", "about"} <= set(sheets)
    assert f"{sheets['annuity']['annuity'][0]:.3f} (" in text
    [command] = re.findall(r"^    harness (.*)$", (report / "report.md").read_text(), re.MULTILINE)
    shutil.move(report, "first")
    assert run(*shlex.split(command)).code == run("regress", "first", report).code == 0
    assert text_of(report) == text
    support.compile_latex(report)


def test_it_loads_in_a_browser_with_no_error_and_no_request(report):
    page = report / "report.html"
    assert console_of(page) == []
    page.write_text(page.read_text().replace("<main>", '<main><img src="beside.png">'))
    assert "Content Security Policy" in console_of(page)[0]


def test_on_a_phone_nothing_scrolls_sideways_and_no_chart_is_shrunken(report):
    frame = Path("phone.html")
    page = (report / "report.html").read_text(encoding="utf-8")
    frame.write_text(ON_A_PHONE % html.escape(page), encoding="utf-8")
    measured = json.loads(re.search(r"<body>(.*)</body>", in_a_browser(frame).stdout)[1])
    assert max(measured["overflows"]) == 0
    assert min(measured["scales"]) > 0.9


@pytest.mark.parametrize(
    "data, options, said",
    [
        ({"ages": range(30, 45)}, "--model drift", "from the year before stands in"),
        ({"years": range(2008, 2010)}, "--reference usa --horizon 1", "No backtest"),
    ],
)
def test_a_report_says_what_it_cannot_show(run, data, options, said):
    assert run("forecast", saved(**data), *options.split(), "--report", "out").code == 0
    assert said in text_of("out")


def test_a_report_on_a_joint_model(run):
    support.sexes(**SMALL).to_frame().to_csv("both.csv", index=False)
    options = "--sex female,male --model li-lee --horizon 2 --report out --out rates.csv"
    assert run("forecast", "both.csv", *options.split()).code == 0
    assert "female. Annuity at 65" in text_of("out") and ", male. Annuity at 65" in text_of("out")
    assert pd.read_csv("rates.csv").columns[-3:].tolist() == ["rate", "lower", "upper"]


def test_a_report_never_replaces_the_data(run):
    Path("out").mkdir()
    support.population().to_frame().to_excel("out/forecast.xlsx", index=False)
    run("forecast", "out/forecast.xlsx", "--report", "out").refused("overwrite the data")


@pytest.mark.parametrize("spec", ["ensemble", "lc", "hu", "lc-poisson"])
def test_a_right_models_residuals_are_standard(spec):
    surface = support.population(ages=range(50, 90), years=range(1950, 2010), people=2e4)
    fitted = harness.model(spec).fit(surface).fitted_log_rates
    residuals = Fitted(surface, fitted, True).residuals()
    assert abs(np.nanmean(residuals)) < 0.1 and 0.85 < np.nanstd(residuals) < 1.05


def drawn(name):
    """The title of a chart, and the warnings in drawing it twice."""
    fonts._say_once.cache_clear()
    surface = harness.Surface([0], [2000, 2001], [[0.1, 0.1]], name=name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for _ in range(2):
            figure = harness.Naive().fit(surface).forecast(1).plot()
            figure.savefig(io.BytesIO(), format="png")
    notes = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return figure.texts[0].get_text(), notes


@pytest.mark.parametrize("name", ["Åland", "Київ", "Αθήνα"])
def test_names_are_drawn_as_they_are(name):
    assert drawn(name) == (f"{name}, total", [])


def test_a_letter_is_borrowed_from_another_font(monkeypatch):
    from matplotlib import font_manager

    monkeypatch.setattr(fonts, "_installed", lambda: [font_manager.findfont("STIXGeneral")])
    assert drawn("\U0001d49c") == ("\U0001d49c, total", [])


@pytest.mark.parametrize("name, shown", [("कि", "[0915][093F]"), ("\U0010fffd", "[10FFFD]")])
def test_what_cannot_be_drawn_falls_back_with_one_note(name, shown):
    title, [note] = drawn(name)
    assert title == f"{shown}, total" and "code points" in note


@pytest.mark.parametrize("version, shown", [((3, 10), "[0645][0635][0631]"), ((3, 11), "مصر")])
def test_arabic_is_drawn_by_a_matplotlib_that_shapes_it(monkeypatch, version, shown):
    monkeypatch.setattr("matplotlib.__version_info__", version)
    monkeypatch.setattr(fonts, "_family", fonts._family.__wrapped__)
    assert drawn("مصر")[0] == f"{shown}, total"
