"""The figures behind the models' warnings, taken from a full run's folder.

python -m harness.studies.calibration.measurements FOLDER > harness/models/calibration.csv
"""

import math
import sys
from pathlib import Path

from harness.models.calibration import DERIVED, OBSERVED_RATES, Tails
from harness.results.manifest import read_folder
from harness.results.table import Results


def measurements(folder: Path) -> str:
    """As CSV. A size at which a model failed has no rows, so the nearest other one serves."""
    results = Results(read_folder(folder)[1]).where(horizon=None)
    lines = ["model,deaths,measure,below,above"]
    for model in results.distinct("model"):
        for size in results.where(table="sizes").rows:
            deaths = int(float(f"{size.value:.2g}"))
            for measure in (OBSERVED_RATES, *DERIVED):
                found = results.where(model=model, population=size.population, table=measure)
                below, above = (found.value(metric=tail) for tail in Tails._fields)
                if not math.isnan(below + above):
                    lines.append(f"{model},{deaths},{measure},{below:.1f},{above:.1f}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.write(measurements(Path(sys.argv[1])))
