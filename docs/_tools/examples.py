"""Runs the manual's examples as a reader would, and checks or refreshes what the pages show.

docs/CONTRIBUTING.md says how a page marks its examples.
"""

import argparse
import contextlib
import difflib
import importlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

import harness
from harness import cli
from harness.files import cache_folder, write_atomically
from rbridge import installation

DOCS = Path(__file__).resolve().parents[1]
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]

_EXAMPLE = re.compile(
    r"(?P<not_run>^<!-- not run: [^\n]*-->\n+)?"
    r"^```(?P<language>python|r|diff|sh)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
_FILE_NAME = re.compile(r"(?:#|---) (\w+\.(?:py|R))\n")
_FIGURE = re.compile(r"!\[[^\]]*\]\((figures/[^)]+)\)")
# These come and go with the speed of the machine, and with what it has compiled before.
_PROGRESS = re.compile(r".*: \d+ of \d+( in \d+ s|, about \d+ s left)|compiling .*")
_NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?%?)")
# Optimisers stop at slightly other places on other libraries, and a rounding error is any size.
_RELATIVE_TOLERANCE, _ROUNDING_ERROR = 1e-3, 1e-10
_WIDTH = 90


class ExampleFailed(Exception):
    pass


class Followed(NamedTuple):
    """`stale` has a diff for each output that the page shows wrongly, and `text` shows all anew."""

    text: str
    printed: str
    stale: list[str]
    figures: dict[Path, Path]


def needs_r(page: Path) -> bool:
    return "<!-- needs live R -->" in page.read_text(encoding="utf-8").splitlines()


def has_examples(page: Path) -> bool:
    return bool(_EXAMPLE.search(page.read_text(encoding="utf-8")))


def follow(page: Path) -> Followed:
    """Runs its examples from top to bottom, in the working folder."""
    names: dict[str, Any] = {}
    printed, stale = [], []
    # The commands on these pages name files that only the reader has.
    is_overview = page.parent in (DOCS, DOCS.parent)

    def refreshed(example: re.Match[str]) -> str:
        with _capturing() as stream, _importing_from_here():
            _run(example, names, is_overview)
        printed.append(output := _tidied(stream.getvalue().decode()))
        if example["shown"] is None or example["not_run"]:
            return example[0]
        if not agree(example["shown"], output):
            old, new = example["shown"].splitlines(), output.splitlines()
            stale.append("\n".join(difflib.unified_diff(old, new, "shown", "printed", lineterm="")))
        return example.string[example.start() : example.start("shown")] + f"{output}```\n"

    text = _EXAMPLE.sub(refreshed, page.read_text(encoding="utf-8"))
    figures = {page.parent / path: _drawn(Path(path).name) for path in _FIGURE.findall(text)}
    return Followed(text, "".join(printed), stale, figures)


def agree(shown: str, printed: str) -> bool:
    """The words and whole numbers are the same, and the other numbers nearly so."""
    old, new = (_NUMBER.split(each.replace("−", "-")) for each in (shown, printed))
    words = [["".join(each.split()) for each in parts[::2]] for parts in (old, new)]
    return words[0] == words[1] and all(map(_is_near, old[1::2], new[1::2]))


def _is_near(shown: str, printed: str) -> bool:
    if shown.isdecimal() and printed.isdecimal():
        return shown == printed
    old, new = (float(each.removesuffix("%")) for each in (shown, printed))
    last_digit = min(_last_digit(shown), _last_digit(printed))
    return abs(new - old) <= max(_RELATIVE_TOLERANCE * old, 1.5 * last_digit, _ROUNDING_ERROR)


def _last_digit(number: str) -> float:
    """What one unit in it is worth."""
    digits, _, exponent = number.removesuffix("%").partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def _run(example: re.Match[str], names: dict[str, Any], is_overview: bool) -> None:
    language, code = example["language"], example["code"]
    if language == "sh":
        for line in re.findall(r"^harness .*", code.replace("\\\n", ""), re.MULTILINE):
            if example["not_run"] or is_overview:
                _check_options(line)
            else:
                _run_command(line)
    elif example["not_run"]:
        return
    elif file := _FILE_NAME.match(code):
        path = Path(file[1])
        text = _edited(path, code) if language == "diff" else code
        path.write_text(text, encoding="utf-8")
        sys.modules.pop(path.stem, None)
    elif language == "python":
        exec(code, names)


def _edited(path: Path, diff: str) -> str:
    lines = diff.splitlines(keepends=True)[1:]
    old, new = ("".join(each[1:] for each in lines if each[0] != other) for other in "+-")
    text = path.read_text(encoding="utf-8")
    if text.count(old) != 1:
        raise ExampleFailed(f"{path} does not have these lines exactly once:\n{old}")
    return text.replace(old, new)


def _check_options(line: str) -> None:
    _, name, *words = shlex.split(line, comments=True)
    if not name.startswith("-"):
        command = cli.commands.commands[name]
        known = {flag for each in command.get_params(click.Context(command)) for flag in each.opts}
        if unknown := {word.split("=")[0] for word in words if word.startswith("--")} - known:
            raise ExampleFailed(f"`{line}` has options that do not exist: {sorted(unknown)}")


def _run_command(line: str) -> None:
    """In this process, since each new one would spend seconds on its imports and on starting R."""
    expected = re.search(r"# exits with (\d+)", line)
    arguments, sys.argv = sys.argv, shlex.split(line, comments=True)
    try:
        with warnings.catch_warnings():
            cli.main()
    except SystemExit as stopped:
        if (stopped.code or 0) != (int(expected[1]) if expected else 0):
            raise ExampleFailed(f"`{line}` exited with {stopped.code or 0}") from None
    finally:
        sys.argv = arguments


@contextlib.contextmanager
def _capturing() -> Iterator[io.BytesIO]:
    """Both streams and the library's warnings, in order, as a terminal would show them."""
    written = io.BytesIO()
    stream = io.TextIOWrapper(written, encoding="utf-8", newline="\n", write_through=True)

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if issubclass(category, harness.AssumptionWarning):
            print(f"{category.__name__}: {message}", file=stream)

    try:
        with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(stream):
            with warnings.catch_warnings():
                warnings.simplefilter("always", harness.AssumptionWarning)
                warnings.showwarning = show
                yield written
    except ExampleFailed as failure:
        raise ExampleFailed(f"{failure}\n{written.getvalue().decode()}") from None
    finally:
        stream.detach()


@contextlib.contextmanager
def _importing_from_here() -> Iterator[None]:
    """With no bytecode, which would outlast an edit made within the same second."""
    before = list(sys.path), sys.dont_write_bytecode
    sys.path.insert(0, os.getcwd())
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path[:], sys.dont_write_bytecode = before


def _tidied(output: str) -> str:
    """Long sentences are folded to the page's width. The rows of tables are left whole."""
    lines = []
    for line in output.splitlines():
        if not _PROGRESS.fullmatch(line):
            is_prose = len(line) > _WIDTH and "  " not in line.lstrip()
            indent = "    " if line.startswith(" ") else "  "
            folded = textwrap.fill(line, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)
            lines.append(folded if is_prose else line.rstrip())
    return "\n".join(lines).strip("\n") + "\n"


def _drawn(name: str) -> Path:
    """The first that the examples drew under that name."""
    found = list(Path.cwd().rglob(name))
    if not found:
        raise ExampleFailed(f"the page shows {name}, which its examples do not draw")
    return min(found, key=os.path.getmtime)


@contextlib.contextmanager
def _in_a_new_folder() -> Iterator[None]:
    """With none of the user's downloads, fits or recordings, but with their compiled code."""
    compiled, folder, variables = cache_folder() / "compiled", Path.cwd(), dict(os.environ)
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory() as cache:
        if compiled.is_dir():
            shutil.copytree(compiled, Path(cache, "compiled"))
        os.environ.update(HARNESS_CACHE=cache, HARNESS_RECORDINGS=f"{cache}/recordings")
        os.chdir(work)
        try:
            yield
        finally:
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(variables)


def refresh(page: Path, followed: Followed) -> None:
    files = {shown: drawn.read_bytes() for shown, drawn in followed.figures.items()}
    write_atomically({**files, page: followed.text.encode()})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, help="by default, all")
    parser.add_argument("--refresh", action="store_true", help="rewrite their output and figures")
    asked = parser.parse_args()
    failed = False
    for page in [each.resolve() for each in asked.pages if has_examples(each)]:
        if needs_r(page) and (problem := installation.problem()):
            print(f"{page.name}: skipped: {problem}")
            continue
        with _in_a_new_folder():
            followed = follow(page)
            if asked.refresh:
                refresh(page, followed)
        stale = [] if asked.refresh else followed.stale
        print(f"{page.name}: {'stale' if stale else 'ok'}", *stale, sep="\n")
        failed |= bool(stale)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
