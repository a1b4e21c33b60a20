import ast
import functools
import graphlib
import re

import pytest
import support

BASE = {
    "arrays",
    "errors",
    "files",
    "inputs",
    "keywords",
    "labels",
    "notes",
    "progress",
    "seeds",
    "threads",
}
MODELLING = "execution models actuarial data life rbridge"
# Each room, and those that it may import besides the base.
MAY_IMPORT = {
    "cli": "api studies validation evaluation report results execution models data rbridge",
    "testing": "api validation execution data",
    "api": f"studies validation projection inspection evaluation report results {MODELLING}",
    "studies": f"evaluation report results timeseries {MODELLING}",
    "validation": f"evaluation report results timeseries {MODELLING}",
    "projection": f"inspection evaluation report results {MODELLING}",
    "inspection": "report results data life",
    "evaluation": f"report results timeseries {MODELLING}",
    "report": "results execution models data",
    "results": "models data rbridge",
    "execution": "rbridge",
    "models": "actuarial data life timeseries rbridge",
    "actuarial": "data life",
    "data": "life rbridge",
    "life": "",
    "timeseries": "",
}
LAZILY = {"models": {"harness.report.plots"}, "data": {"harness.report.surface_chart"}}
SOURCES = {
    ".".join(path.relative_to(support.ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("harness", "rbridge")
    for path in (support.ROOT / package).rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@functools.cache
def graph():
    """Each of our modules to those it imports, anywhere in it. The package itself is lazy."""
    edges = {}
    for module, path in SOURCES.items():
        names = (n if n in SOURCES else n.rpartition(".")[0] for n in imported_by(path))
        edges[module] = {name for name in names if name in SOURCES} - {"harness"}
    return edges


def room(module):
    package, _, rest = module.partition(".")
    return rest.partition(".")[0] if package == "harness" else package


def test_every_folder_is_a_room():
    assert {room(module) for module in SOURCES} - BASE == {*MAY_IMPORT, "rbridge", "", "__main__"}


@pytest.mark.parametrize("layer", [*MAY_IMPORT, *sorted(BASE)])
def test_imports_run_one_way(layer):
    allowed = {layer, *BASE, *MAY_IMPORT.get(layer, "").split()}
    for module, targets in graph().items():
        if room(module) == layer:
            lazily = LAZILY.get(layer, set())
            assert [each for each in targets - lazily if room(each) not in allowed] == [], module


def test_no_imports_run_in_a_circle():
    graphlib.TopologicalSorter(graph()).prepare()


def test_only_the_bridge_uses_rpy2_and_only_reports_draw():
    for module, path in SOURCES.items():
        packages = {name.partition(".")[0] for name in imported_by(path)}
        assert "rpy2" not in packages or room(module) == "rbridge", module
        assert "matplotlib" not in packages or room(module) in ("report", *LAZILY, "api"), module


@pytest.mark.parametrize("module", SOURCES)
def test_no_code_uses_the_private_names_of_another_module(module):
    """A name is private to the module that defines it."""
    nodes = list(ast.walk(ast.parse(SOURCES[module].read_text())))
    allowed = {"_replace", "_fields", "_asdict", "_exit"}  # public by custom
    allowed |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    allowed |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.AnnAssign)}
    for node in nodes:
        if isinstance(node, ast.Attribute) and re.match("_[a-zA-Z]", node.attr):
            own = ast.unparse(node.value) in ("self", "cls", "super()")
            assert own or node.attr in allowed, f"line {node.lineno}"
        if isinstance(node, ast.ImportFrom):
            assert not [each.name for each in node.names if re.match("_[a-zA-Z]", each.name)]


def test_the_bridge_knows_nothing_of_harness():
    for path in (support.ROOT / "rbridge").rglob("*.py"):
        assert not any(name.startswith("harness") for name in imported_by(path)), path
