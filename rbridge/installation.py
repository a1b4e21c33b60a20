"""Finding R, and building the packages we need into a per-user library."""

import contextlib
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import platformdirs

from rbridge.errors import RError, RUnavailableError

SCRIPTS = Path(__file__).parent / "R"
# The bridge starts without these two: the age-period-cohort models need the first, and the check of
# annuities the second.
_OPTIONAL = STMOMO, MORTALITY_TABLES = "StMoMo", "MortalityTables"
PACKAGES = ("demography", "ftsa", "Rssa", "forecast", *_OPTIONAL)
GET_R = "install R from https://www.r-project.org, then run `harness install-r`"
_RINTERFACE = "rpy2-rinterface"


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
    def rpy2_range(self) -> tuple[str, str | None]:
        """The first rpy2 that suits this R, and the first that no longer does."""
        if _numbers(self.version) >= (4, 6):
            return "3.6.7", None
        if _numbers(self.version) >= (4, 5):
            return "3.5", None
        return ("3.6.5", "3.6.7") if self.rinterface else ("3.5", "3.6")

    @property
    def rinterface(self) -> str | None:
        """The one rpy2-rinterface that will do, if only one will.

        Windows needs the fixes up to 3.6.5, and later versions need R 4.5.
        """
        return "3.6.5" if sys.platform == "win32" and _numbers(self.version) < (4, 5) else None

    @property
    def rpy2_requirement(self) -> str:
        first, end = self.rpy2_range
        return f"rpy2>={first}" + (f",<{end}" if end else "")

    def suits(self, rpy2: str) -> bool:
        first, end = self.rpy2_range
        return _numbers(first) <= _numbers(rpy2) and not (end and _numbers(rpy2) >= _numbers(end))


def pip_install(*requirements: str) -> str:
    """For this very interpreter: a plain `pip` may belong to another."""
    command = [sys.executable, "-m", "pip", "install"]
    quoted = subprocess.list2cmdline(command) if sys.platform == "win32" else shlex.join(command)
    return " ".join([quoted, *(f'"{each}"' for each in requirements)])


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
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding=sys.getfilesystemencoding(),  # the answers are paths, which may be any bytes
            errors="surrogateescape",
            timeout=120,
        )
    except (RUnavailableError, OSError, subprocess.TimeoutExpired):
        return None
    facts = dict(re.findall(r"^fact\t(\w+)\t(.*)$", answer.stdout, re.MULTILINE))
    if answer.returncode or not {"home", "version", "blas", "library"} <= facts.keys():
        return None
    packages = {name: facts[name] for name in PACKAGES if name in facts}
    return Installation(facts["home"], facts["version"], facts["blas"], facts["library"], packages)


def rpy2_version(part: str = "rpy2") -> str | None:
    import importlib.metadata  # slow, and every command imports this module

    try:
        return importlib.metadata.version(part)
    except importlib.metadata.PackageNotFoundError:
        return None


def problem(optional: str = "") -> str | None:
    """What keeps live R, with an `optional` package, from running and how to mend it; or None."""
    found, rpy2 = find(), rpy2_version()
    if found is None:
        return f"R was not found; {GET_R}"
    pinned = [f"{_RINTERFACE}=={found.rinterface}"] if found.rinterface else []
    remedy = f"run `{pip_install(found.rpy2_requirement, *pinned)}`"
    if rpy2 is None:
        return f"rpy2 is not installed; {remedy}"
    if not found.suits(rpy2):
        return f"rpy2 {rpy2} does not suit R {found.version}; {remedy}"
    if pinned and rpy2_version(_RINTERFACE) != found.rinterface:
        return f"R {found.version} needs {_RINTERFACE} {found.rinterface} on Windows; {remedy}"
    if missing := [name for name in found.missing if name not in _OPTIONAL or name == optional]:
        return f"R lacks {', '.join(missing)}; run `harness install-r`"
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
        encoding=sys.getfilesystemencoding(),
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
    rscript = _rscript_in(home) if home else shutil.which("Rscript")
    if rscript is None and not home and (registered := _home_in_registry()):
        rscript = _rscript_in(registered)
    if rscript is None:
        raise RUnavailableError(f"R was not found; {GET_R}")
    return [rscript, str(SCRIPTS / script), *arguments]


def _rscript_in(home: str) -> str | None:
    return shutil.which("Rscript", path=str(Path(home) / "bin"))


def _home_in_registry() -> str | None:
    """R's installer for Windows records its folder there, and leaves the PATH alone."""
    try:
        registry = importlib.import_module("winreg")
    except ImportError:
        return None
    for root in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        for name in (r"Software\R-core\R64", r"Software\R-core\R"):
            with contextlib.suppress(OSError), registry.OpenKey(root, name) as key:
                return str(registry.QueryValueEx(key, "InstallPath")[0])
    return None


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))
