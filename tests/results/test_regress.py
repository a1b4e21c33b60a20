import json
import lzma
from pathlib import Path

import pytest
import support

from harness.results.manifest import read_folder
from harness.results.table import Row, to_csv

ROWS = [Row("s", "t", "=1+1", model=model, metric="ise", value=2.0) for model in "abcde"]
ROWS.append(Row("bench", "lc", metric="speedup", value=50.0))


def folder(name, rows=ROWS, **manifest):
    Path(name).mkdir()
    Path(name, "results.csv").write_bytes(to_csv(rows))
    Path(name, "manifest.json").write_text(json.dumps({"format": 1, **manifest}))
    return name


def test_timings_and_small_changes_are_no_moves(run):
    new = [ROWS[0].but(value=2.00001), *ROWS[1:5], ROWS[5].but(value=5.0)]
    ran = run("regress", folder("old"), folder("new", new))
    assert ran.code == 0 and "nothing moved" in ran.out
    assert run("regress", "old", "new", "--tolerance", "1e-7").code == 1


def test_every_kind_of_change_is_listed_with_its_likely_cause(run):
    a, b, c, d, e, timing = ROWS
    new = [
        a.but(value=2.2),
        b.but(value=1.0),
        c.but(status="failed", note="why"),
        e,
        e.but(model="f"),
        timing,
    ]
    ran = run(
        "regress",
        folder("old", python={"numpy": "1.24"}),
        folder("new", new, python={"numpy": "2.1"}),
        "--out",
        "out",
    )
    assert ran.code == 1
    assert ran.out.splitlines()[1:] == [
        "  began to fail: s, t, =1+1, c, ise: 2 -> failed",
        "  moved: s, t, =1+1, b, ise: 2 -> 1 (-50.00%)",
        "  moved: s, t, =1+1, a, ise: 2 -> 2.2 (+10.00%)",
        "  vanished: s, t, =1+1, d, ise: 2 -> absent",
        "  appeared: s, t, =1+1, f, ise: absent -> 2",
        "The manifests differ in 1 place:",
        "  python: numpy: 1.24 -> 2.1",
    ]
    assert all("-50.00%" in Path("out", name).read_text() for name in ("report.html", "report.md"))


@pytest.mark.parametrize(
    "name, damage, words",
    [
        ("manifest.json", lambda text: '{"format": 2}', ["newer", "upgrade"]),
        ("manifest.json", lambda text: text[:-3], ["manifest.json", "damaged"]),
        ("manifest.json", lambda text: "[]", ["manifest.json", "damaged"]),
        ("results.csv", lambda text: text[:-12], ["results.csv, line 7", "damaged"]),
        ("results.csv", lambda text: text.replace(",2,", ",two,"), ["line 2", "damaged"]),
        ("results.csv", lambda text: "", ["not the columns"]),
        ("results.csv", lambda text: text + text.splitlines()[1], ["repeated"]),
    ],
)
def test_a_damaged_or_newer_folder_is_refused(run, name, damage, words):
    path = Path(folder("new"), name)
    path.write_text(damage(path.read_text()))
    run("regress", folder("old"), "new").refused(*words)


def test_the_folders_compared_are_never_overwritten(run):
    run("regress", folder("old"), folder("new"), "--out", "new").refused("overwrite")
    run("regress", "old", "absent").refused("manifest.json")


def test_a_baseline_may_be_compressed_and_plain_results_come_first(run):
    plain = Path(folder("old"), "results.csv")
    packed = lzma.compress(plain.read_bytes())
    Path("old/results.csv.xz").write_bytes(packed)
    plain.write_bytes(to_csv([ROWS[0].but(value=3.0), *ROWS[1:]]))
    assert "1 moved" in run("regress", "old", folder("new")).out
    plain.unlink()
    assert "6 rows compared at a tolerance of 0.0001: nothing" in run("regress", "old", "new").out
    Path("old/results.csv.xz").write_bytes(packed[:-20])
    run("regress", "old", "new").refused("results.csv.xz", "damaged")


def test_every_committed_report_opens():
    folders = [path.parent for path in (support.ROOT / "reports").glob("*/manifest.json")]
    folders = [each for each in folders if each.name != "regions"]  # it has only timings
    assert len(folders) > 10
    for each in folders:
        manifest, rows = read_folder(each)
        assert manifest["rows"] == len(rows)


def of_models(name, values, versions=None):
    rows = [Row("s", "t", model=model, metric="ise", value=each) for model, each in values.items()]
    return folder(name, rows, **({} if versions is None else {"model_versions": versions}))


@pytest.mark.parametrize("rest", ["", ":reference=NOR"])
def test_an_ensemble_from_before_there_were_versions_is_paired_with_the_first(run, rest):
    plain, first = f"ensemble{rest}", f"ensemble:version=1{rest}"
    of_models("old", {plain: 1.0})
    of_models("first", {first: 1.0}, {first: 1})
    assert run("regress", "old", "first").code == run("regress", "first", "old").code == 0
    both = run("regress", "old", of_models("both", {plain: 2.0, first: 1.0}, {plain: 2, first: 1}))
    assert "1 rows compared" in both.out and "1 appeared." in both.out
    second = run("regress", "old", of_models("second", {plain: 2.0}, {plain: 2}))
    assert "1 moved." in second.out and f"model_versions: {plain}: 1 -> 2" in second.out
    assert "forecast by" not in second.err
