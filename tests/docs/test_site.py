"""The manual builds, lists the whole public interface, and needs no network."""

import html
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
import support
from _tools.examples import DOCS, PAGES

import harness
import harness.testing
import rbridge
from harness.cli import commands
from harness.models.registry import NATIVE

PUBLIC = [
    f"{package.__name__}.{name}"
    for package in (harness, harness.testing, rbridge)
    for name in package.__all__
]
# They share the one build.
pytestmark = pytest.mark.xdist_group("site")


def needs_sphinx():
    for module in ("sphinx", "myst_parser", "furo", "sphinxcontrib.bibtex"):
        pytest.importorskip(module, reason="the manual's packages are missing; run `./run docs`")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    needs_sphinx()
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, DOCS / "_tools" / "build.py", folder]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


def read(path):
    return path.read_text(encoding="utf-8")


def shown(markup):
    return html.unescape(re.sub("<[^>]+>", "", markup))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(support.ROOT).as_posix())
def test_links_lead_to_files_that_exist(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", read(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_plain_reference_names_everything():
    library, listed = read(DOCS / "reference/library.md"), read(DOCS / "reference/commands.md")
    assert [name for name in PUBLIC if f"`{name}`" not in library] == []
    assert [name for name in commands.commands if not re.search(rf"\| `{name}\b", listed)] == []


def test_every_public_name_has_an_entry_and_a_docstring(site):
    assert [name for name in PUBLIC if not pkgutil.resolve_name(name).__doc__] == []
    page = read(site / "reference/library.html")
    assert [name for name in PUBLIC if f'id="{name}"' not in page] == []


@pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
def test_every_member_of_data_fits_and_forecasts_is_described(site):
    """It has an entry of its own, or is among its class's arguments or attributes."""
    both = harness.load_many("usa", sex=["female", "male"]).select((1990, 2010), (70, 80))
    models = [*map(harness.model, NATIVE), harness.Relative(both[0])]
    joint = [harness.Coherent(), harness.LiLee(), harness.Ensemble(coherent=True)]
    fits = [each.fit(both[1]) for each in models] + [each.fit(both)[0] for each in joint]
    many = harness.Drift().fit(both)
    others = [both, both[0], many, many.forecast(1), many[0].forecast(1), many[0].simulate(1)]

    entries = {}
    for entry in read(site / "reference/library.html").split('<dl class="py class">')[1:]:
        name, *members = re.findall(r'id="harness[\w.]*\.(\w+)"', entry)
        listed = re.findall(r"<strong>([\w, ]+)</strong>", entry)
        entries[name] = {*members, *", ".join(listed).split(", ")}
    missing = set()
    for thing in fits + others:
        described = set().union(*(entries.get(kind.__name__, ()) for kind in type(thing).__mro__))
        public = {name for name in dir(thing) if not name.startswith("_")}
        missing |= {f"{type(thing).__name__}.{name}" for name in public - described}
    assert not missing


def test_a_docstrings_sentence_is_not_taken_for_a_type(site):
    fields = re.findall(r"<dt class=.field-\w+.>([\w ]+)", read(site / "reference/library.html"))
    assert "Returns" in fields and not {"Type", "Return type"} & {*fields}


def test_every_option_is_listed_under_its_command_and_group(site):
    sections = re.split(r'<section id="([\w-]+)">', read(site / "reference/commands.html"))
    texts = dict(zip(sections[1::2], map(shown, sections[2::2])))
    for name, command in commands.commands.items():
        for option in command.params:
            if option.param_type_name == "option":
                assert all(flag in texts[name] for flag in option.opts), (name, option)
                assert getattr(option, "title", "Options") in texts[name]


def test_nothing_is_loaded_from_outside(site):
    loads = r"""(?:\bsrc=|<link [^>]*href=|url\(|@import )["']?((?:https?:)?//[^"') ]+)"""
    files = [*site.rglob("*.html"), *site.rglob("*.css")]
    assert [address for file in files for address in re.findall(loads, read(file))] == []
    assert "<msub><mi>k</mi><mi>t</mi></msub>" in read(site / "tutorials/check-a-port.html")


def test_a_formula_keeps_its_punctuation_once(site):
    page = read(site / "models/lee-carter.html")
    assert "</math>,</span> " in page and "</math>," not in page.replace("</math>,</span>", "")
    assert ",</span>," not in page


@pytest.mark.parametrize(
    "latex, wanted",
    [
        (r"\begin{aligned} a &= 1 \\[2pt] b &= 2 \end{aligned}", r'align"(.*<mtd){4}'),
        (r"\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}", "(<mtr>.*){2}"),
        (r"\sum_x \frac{d_x}{E_x}", "<munder>.*<mfrac>"),
        (r"\mathbf{x} \boldsymbol{\beta} \mathcal{L} \mathbb{E}", "𝐱.*𝜷.*ℒ.*𝔼"),
        (r"a \log b", "padding-left.*log.*rspace"),
        (r"\hat m_{x,t}", "<msub><mover.*</mover><mrow>"),
        (r"\tilde{s}_h^2", "<msubsup><mover.*</mover><mi>h</mi><mn>2</mn></msubsup>"),
        (r"\lvert x \rvert", r'(stretchy="false"[^>]*>\|.*){2}'),
        (r"a < b", "&lt;"),
    ],
)
def test_formulas_become_mathml(latex, wanted):
    needs_sphinx()
    from _tools.mathml import mathml

    assert re.search(wanted, mathml(latex, displayed=True))


def test_a_broken_link_or_formula_fails_the_build():
    needs_sphinx()
    Path("index.md").write_text("# A page\n\nIt has [a link](nowhere.md) and $\\nonsense$.\n")
    command = [sys.executable, "-m", "sphinx", "-W", "--keep-going", "-c", DOCS, ".", "out"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode and "nowhere" in built.stderr and "nonsense" in built.stderr


def test_the_tests_that_hosted_ci_leaves_out_exist():
    workflow = read(support.ROOT / ".github/workflows/tests.yml")
    left_out = re.findall(r"--(?:ignore|deselect) ([\w/.]+)(?:::(\w+))?", workflow)
    assert left_out
    for file, test in left_out:
        assert f"def {test}" in read(support.ROOT / file)
