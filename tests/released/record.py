"""Pins a release: `python -m released.record` in `tests`, with that commit first on the path.

It needs live R. It writes the interface, two result folders and each model's forecast into a
folder beside this file, named by the version.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from released.forecasts import CASES, numbers
from released.listing import listing

import harness

COMMANDS = {
    "compare": "compare iceland --sex female,male --years 1990-2012 --ages 70-72 --skip-years 2003 "
    "--reference norway --models ensemble,lc-poisson --horizon 1 --origins 2009-2011 --out",
    "forecast": "forecast sweden --sex male --years 1995-2014 --ages 60-110 --horizon 2 "
    "--interest 3 --report",
}


def record(folder):
    folder.mkdir()
    (folder / "interface.txt").write_text("\n".join(listing()) + "\n")
    forecasts = pd.concat(numbers(*case) for case in CASES)
    forecasts.to_csv(folder / "forecasts.csv", index=False, float_format="%.10g")
    for name, command in COMMANDS.items():
        (folder / name).mkdir()
        with tempfile.TemporaryDirectory() as scratch:
            words = [sys.executable, "-m", "harness", *command.split(), "new"]
            subprocess.run(words, cwd=scratch, check=True)
            for file in ("manifest.json", "results.csv"):
                shutil.copy(Path(scratch, "new", file), folder / name)


if __name__ == "__main__":
    record(Path(__file__).parent / harness.__version__)
