"""Finding R, and building the packages we need into a per-user library."""

import os
import re
import shutil
import subprocess
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import platformdirs

from rbridge.errors import RError, RUnavailableError

SCRIPTS = Path(__file__).parent / "R"
PACKAGES = ("demography", "ftsa", "Rssa", "forecast")
GET_R = "install R from https://www.r-project.org, then run `harness install-r`"


@dataclass(frozen=True)
class Installation:
    home: str
    version: str
    blas: str
    library: str
    packages: dict[str, str]

    @property
    def missing(self) -> list[str]:
        return [name for name in PACKAGES if name not in self.packages]

    @property
    def rpy2_extra(self) -> str:
        """The extra whose rpy2 suits this R."""
        recent = tuple(int(part) for part in self.version.split(".")[:2]) >= (4, 5)
        return "r" if recent else "r-old"


def library_pattern() -> str:
    """Built packages only suit the R they were built for, so %v becomes its minor version."""
    default = Path(platformdirs.user_data_dir("mortality-harness")) / "R" / "%v"
    return os.environ.get("HARNESS_R_LIBRARY") or str(default)


@lru_cache
def find() -> Installation | None:
    """Ask a plain `Rscript`, which is quick and works whether or not rpy2 does."""
    try:
        command = _script_command("survey.R", library_pattern(), *PACKAGES)
        answer = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120
        )
    except (RUnavailableError, OSError, subprocess.TimeoutExpired):
        return None
    facts = dict(re.findall(r"^fact\t(\w+)\t(.*)$", answer.stdout, re.MULTILINE))
    if answer.returncode:
        return None
    packages = {name: facts[name] for name in PACKAGES if name in facts}
    return Installation(facts["home"], facts["version"], facts["blas"], facts["library"], packages)


def rpy2_version() -> str | None:
    import importlib.metadata  # slow, and every command imports this module

    try:
        return importlib.metadata.version("rpy2")
    except importlib.metadata.PackageNotFoundError:
        return None


def problem() -> str | None:
    """What keeps live R from running and how to mend it, or None."""
    found, rpy2 = find(), rpy2_version()
    if found is None:
        return f"R was not found; {GET_R}"
    remedy = f"run `pip install 'mortality-harness[{found.rpy2_extra}]'`"
    if rpy2 is None:
        return f"rpy2 is not installed; {remedy}"
    if found.rpy2_extra == "r-old" and not rpy2.startswith("3.5."):
        return f"rpy2 {rpy2} does not suit R {found.version}; {remedy}"
    if found.missing:
        return f"R lacks {', '.join(found.missing)}; run `harness install-r`"
    return None


def versions() -> dict[str, str]:
    found = find()
    return {} if found is None else {"R": found.version, **found.packages}


def install(progress: Callable[[str], None]) -> None:
    """Build what is missing, telling `progress` of each package as it is done."""
    found = find()
    if found is None:
        raise RUnavailableError(f"R was not found; {GET_R}")
    if not found.missing:
        return
    progress(f"building {', '.join(found.missing)} into {found.library}; allow 15 minutes or more")
    errors: deque[str] = deque(maxlen=3)
    command = _script_command("install.R", found.library, *found.missing)
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        for line in process.stdout or ():
            if built := re.match(r"\* DONE \((.+)\)", line):
                progress(f"built {built[1]}")
            elif re.search(r"ERROR|[Ee]rror[: ]|unable to access|not available", line):
                errors.append(line.strip())
    find.cache_clear()
    if missing := (find() or found).missing:
        raise RError(
            f"could not build {', '.join(missing)} ({'; '.join(errors)}); check that CRAN answers "
            "and that C, C++ and Fortran compilers and FFTW's headers (libfftw3-dev) are installed"
        )


def _script_command(script: str, *arguments: str) -> list[str]:
    home = os.environ.get("R_HOME")
    rscript = shutil.which("Rscript", path=str(Path(home) / "bin") if home else None)
    if rscript is None:
        raise RUnavailableError(f"R was not found; {GET_R}")
    return [rscript, str(SCRIPTS / script), *arguments]
