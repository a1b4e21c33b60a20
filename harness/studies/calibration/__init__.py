"""Our own study: how often the intervals miss, in a simulated world whose truth is known."""

from harness.studies.calibration.report import CLAIMS, present
from harness.studies.calibration.tally import NAME, compute
from harness.studies.protocol import Study

STUDY = Study(NAME, 200, compute, present, CLAIMS, countries=0)
