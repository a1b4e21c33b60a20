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
from collections.abc import Callable, Sequence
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
PACKAGE_NAME = r"[A-Za-z][A-Za-z0-9.]*"
_RINTERFACE = "rpy2-rinterface"
# An R in one of these was not put there for this Python, and the PATH may prefer another.
_SYSTEM_FOLDERS = ("/bin", "/usr/bin", "/usr/local/bin")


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
    return _survey(PACKAGES)


@lru_cache
def versions_of(packages: tuple[str, ...]) -> dict[str, str]:
    """Of those that are installed."""
    found = _survey(packages) if packages and find() else None
    return found.packages if found else {}


def run_script(script: str, *arguments: str, seconds: float) -> "subprocess.CompletedProcess[str]":
    """One of ours, in a plain `Rscript`, which is quick and works whether or not rpy2 does."""
    return subprocess.run(
        _script_command(script, *arguments),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding=sys.getfilesystemencoding(),  # what it prints has paths, which may be any bytes
        errors="surrogateescape",
        timeout=seconds,
    )


def _survey(wanted: Sequence[str]) -> Installation | None:
    try:
        answer = run_script("survey.R", library_pattern(), *wanted, seconds=120)
    except (RUnavailableError, OSError, subprocess.TimeoutExpired):
        return None
    facts = dict(re.findall(r"^fact\t([\w.]+)\t(.*)$", answer.stdout, re.MULTILINE))
    if answer.returncode or not {"home", "version", "blas", "library"} <= facts.keys():
        return None
    packages = {name: facts[name] for name in wanted if name in facts}
    return Installation(facts["home"], facts["version"], facts["blas"], facts["library"], packages)


def rpy2_version(part: str = "rpy2") -> str | None:
    import importlib.metadata  # slow, and every command imports this module

    try:
        return importlib.metadata.version(part)
    except importlib.metadata.PackageNotFoundError:
        return None


def problem(optional: str = "") -> str | None:
    """What keeps live R, with an `optional` package, from running and how to mend it; or None."""
    found = find()
    if (unmet := bridge_problem()) or found is None:
        return unmet
    if missing := [name for name in found.missing if name not in _OPTIONAL or name == optional]:
        return f"R lacks {', '.join(missing)}; run `harness install-r`"
    if optional and optional not in PACKAGES and not versions_of((optional,)):
        return f"R lacks {optional}; run `harness install-r {optional}`"
    return None


def bridge_problem() -> str | None:
    """The same for base R alone."""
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
    return None


def versions() -> dict[str, str]:
    found = find()
    return {} if found is None else {"R": found.version, **found.packages}


def install(progress: Callable[[str], None], others: tuple[str, ...] = ()) -> None:
    """Build what is missing of ours and of the `others`, telling `progress` as each is done."""
    found = find()
    if found is None:
        raise RUnavailableError(f"R was not found; {GET_R}")
    if not (missing := _missing(found, others)):
        return
    patience = "; allow 15 minutes or more" if found.missing else ""
    progress(f"building {', '.join(missing)} into {found.library}{patience}")
    errors: deque[str] = deque(maxlen=3)
    command = _script_command("install.R", found.library, *missing)
    # A conda environment keeps R's compilers beside it, whether or not it is activated.
    path = os.pathsep.join([*os.get_exec_path(), str(Path(command[0]).parent)])
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding=sys.getfilesystemencoding(),
        errors="replace",
        env={**os.environ, "PATH": path},
    ) as process:
        for line in process.stdout or ():
            if built := re.match(r"\* DONE \((.+)\)", line):
                progress(f"built {built[1]}")
            elif re.search(r"ERROR|[Ee]rror[: ]|unable to access|not available", line):
                errors.append(line.strip())
    find.cache_clear()
    versions_of.cache_clear()
    if missing := _missing(find() or found, others):
        raise RError(
            f"could not build {', '.join(missing)} ({'; '.join(errors)}); check that CRAN answers "
            "and that C, C++ and Fortran compilers and FFTW's headers (libfftw3-dev) are installed"
        )


def _missing(found: Installation, others: tuple[str, ...]) -> list[str]:
    lacking = [name for name in others if name not in versions_of(others)]
    return list(dict.fromkeys([*found.missing, *lacking]))


def _script_command(script: str, *arguments: str) -> list[str]:
    home = os.environ.get("R_HOME")
    rscript = _rscript_in(home) if home else _rscript_beside_python() or shutil.which("Rscript")
    if rscript is None and not home and (registered := _home_in_registry()):
        rscript = _rscript_in(registered)
    if rscript is None:
        raise RUnavailableError(f"R was not found; {GET_R}")
    return [rscript, str(SCRIPTS / script), *arguments]


def _rscript_beside_python() -> str | None:
    """As in a conda environment, where rpy2 was built for that R. On Windows it is in Scripts."""
    folder = Path(sys.executable).parent
    if str(folder) in _SYSTEM_FOLDERS:
        return None
    return shutil.which("Rscript", path=os.pathsep.join([str(folder), str(folder / "Scripts")]))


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
