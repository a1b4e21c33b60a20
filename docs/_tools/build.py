"""Builds the manual as a site that needs no network. Any warning is an error."""

import argparse
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

DOCS = Path(__file__).resolve().parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run docs", description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=DOCS.parent / "build" / "manual", metavar="DIR"
    )
    folder = parser.parse_args().folder
    # Every page is read afresh: Sphinx would not know that a docstring or an option had changed.
    with tempfile.TemporaryDirectory() as parsed:
        strict = ["-W", "--keep-going", "-q"]
        code = build_main(["-b", "html", "-d", parsed, *strict, str(DOCS), str(folder)])
    if code == 0:
        print(f"manual: {folder / 'index.html'}")
    return code


if __name__ == "__main__":
    sys.exit(main())
