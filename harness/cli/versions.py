"""Which of the installed libraries are newer than any that the tests have passed on."""

import contextlib
import re
from importlib import metadata
from pathlib import Path

CONSTRAINTS = Path(__file__).parents[1] / "tested-versions.txt"
_FOR_THE_MANUAL = ("docutils", "furo", "myst-parser", "sphinx", "sphinxcontrib-bibtex")
_FOR_DEVELOPERS = ("flake8", "isort", "mypy", "pytest", *_FOR_THE_MANUAL)


def bounds() -> dict[str, str]:
    """Each library's first version that is untested."""
    lines = CONSTRAINTS.read_text(encoding="utf-8")
    return dict(re.findall(r"^([\w-]+)<([\d.]+)$", lines, re.MULTILINE))


def untested() -> list[str]:
    """Such as `pandas 3.1.2 (tested below 3.1)`."""
    found = []
    for name, bound in bounds().items():
        with contextlib.suppress(metadata.PackageNotFoundError):
            installed = metadata.version(name)
            if name not in _FOR_DEVELOPERS and _numbers(installed) >= _numbers(bound):
                found.append(f"{name} {installed} (tested below {bound})")
    return found


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
