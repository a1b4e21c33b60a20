"""Any name can be printed and written, in any locale."""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
import support

LATIN_1, SHOWN = os.fsdecode(b"caf\xe9"), "caf\ufffd"
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def saved(name):
    surface = support.population(ages=range(70, 90), years=range(1995, 2010))
    try:
        surface.to_frame().to_csv(f"{name}.csv", index=False)
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    return f"{name}.csv"


def test_a_name_that_is_not_utf8_is_marked_in_a_workbook_and_a_chart(run):
    ran = run("forecast", saved(LATIN_1), "--model", "lc", "--out", "f.xlsx", "--plot", "f.svg")
    assert ran.code == 0 and SHOWN in ran.err
    assert openpyxl.load_workbook("f.xlsx")["about"]["B1"].value == SHOWN
    assert SHOWN in Path("f.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "command",
    [
        "inspect {0} --out r",
        "compare {0} --models drift --reference {0} --origins 2005 --out r",
        "forecast {0} --model drift --report r",
    ],
)
def test_a_name_that_is_not_utf8_is_marked_in_a_report(run, command):
    assert run(*command.format(saved(LATIN_1)).split()).code == 0
    for name in ("report.html", "report.md", "results.csv"):
        assert SHOWN in Path("r", name).read_text(encoding="utf-8")
    assert "caf(U+FFFD)" in Path("r/report.tex").read_text(encoding="ascii")
    manifest = Path("r/manifest.json").read_text(encoding="ascii")
    assert next(iter(json.loads(manifest)["data"])).startswith(SHOWN) and "udce9" not in manifest
    for figure in Path("r/figures").glob("*.svg"):
        ElementTree.parse(figure)


def test_a_name_that_is_not_utf8_is_marked_among_many_populations(run):
    support.regions({"North": 1e6}).drop(columns="region").to_csv(saved(LATIN_1), index=False)
    command = ["forecast", f"{LATIN_1}.csv", "--sex", "female,male", "--model", "drift"]
    assert f"\n{SHOWN},female," in run(*command).out
    assert f"\n{SHOWN},female,1," in run(*command, "--paths", 1).out
    run(*command, "--paths", 1, "--out", "p.npz")
    with np.load("p.npz") as paths:
        assert paths["populations"].tolist() == [SHOWN, SHOWN]


def test_two_names_that_are_marked_alike_stay_two_populations(run):
    files = saved(LATIN_1), saved(os.fsdecode(b"caf\xe8"))
    run("compare", *files, "--models", "drift", "--origins", 2005, "--out", "r")
    assert set(pd.read_csv("r/results.csv")["population"].dropna()) == {SHOWN, f"{SHOWN} (2)"}


@pytest.mark.parametrize(
    "locale, printed",
    [({"PYTHONIOENCODING": "cp1252"}, b"[6771][4EAC] \xe9"), (ASCII_LOCALE, b"")],
    ids=["cp1252", "ascii"],
)
def test_a_japanese_name_in_a_locale_without_its_letters(locale, printed):
    command = [sys.executable, "-m", "harness", "inspect", saved("東京 é"), "--out", "r"]
    ran = subprocess.run(command, capture_output=True, env={**os.environ, **locale})
    assert ran.returncode == 0 and printed in ran.stdout, ran.stderr
    assert "東京 é" in Path("r/report.html").read_text(encoding="utf-8")


def handles_text(call):
    function = ast.unparse(call.func)
    if function == "open":
        return "b" not in "".join(ast.unparse(mode) for mode in call.args[1:2])
    named = {each.arg for each in call.keywords}
    if function.startswith("subprocess."):
        return "text" in named
    opens_text = function.endswith(".open") and "newline" in named
    return opens_text or function.endswith((".read_text", ".write_text"))


def test_no_source_leaves_an_encoding_to_the_locale():
    for path in [*support.ROOT.glob("harness/**/*.py"), *support.ROOT.glob("rbridge/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Call) and handles_text(node):
                assert "encoding" in {each.arg for each in node.keywords}, (path, node.lineno)
