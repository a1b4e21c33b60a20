"""`doctor`, `install-r` and `fetch`: the commands that set a machine up."""

import os
import platform
import re
import sys

import click

import rbridge
from harness import __version__
from harness.cli import console
from harness.errors import InputError


@click.command()
def doctor() -> None:
    """Say what was found, and how to mend what was not."""
    from importlib.metadata import version

    import numpy
    from threadpoolctl import threadpool_info

    from harness.cli import versions
    from harness.files import cache_folder
    from rbridge import installation

    libraries = ", ".join(f"{name} {version(name)}" for name in ("scipy", "pandas", "numba"))
    blas = [pool["filepath"] for pool in threadpool_info() if pool["user_api"] == "blas"]
    facts = {
        "harness": __version__,
        "Python": f"{platform.python_version()} ({sys.executable})",
        "libraries": f"numpy {numpy.__version__}, {libraries}",
        "BLAS": ", ".join(blas) or "not recognised; on Debian, libopenblas0-pthread is much faster",
        "cache": str(cache_folder()),
        "rpy2": installation.rpy2_version() or "not installed",
    }
    if newer := versions.untested():
        remedy = f"to go back, give pip --constraint {versions.CONSTRAINTS}"
        facts["untested"] = f"{', '.join(newer)}; {remedy}"
    if found := installation.find():
        facts.update({"R": found.version, "R home": found.home, "R library": found.library})
        facts["R BLAS"] = found.blas or "R's own"
        facts.update({name: found.packages.get(name, "missing") for name in installation.PACKAGES})
    try:
        rbridge.call("identity", x=1)
        lacking = installation.problem(installation.STMOMO)
        facts["live R"] = f"works, but not for r-cbd and its kin: {lacking}" if lacking else "works"
    except rbridge.RError as error:
        facts["live R"] = f"unavailable: {error}. Native models and recorded R work without it."
    for name, value in facts.items():
        click.echo(f"{name:11} {value}")


@click.command("install-r")
@click.argument("packages", nargs=-1, metavar="[PACKAGE]...")
def install_r(packages: tuple[str, ...]) -> None:
    """Build demography, Rssa, StMoMo and MortalityTables into a per-user R library.

    Any PACKAGE of CRAN that a model of your own needs is built there too.
    """
    from rbridge import installation

    for name in packages:
        if not re.fullmatch(installation.PACKAGE_NAME, name):
            raise InputError(f"{name!r} is no name of an R package; give one such as MortCast")
    installation.install(console.say, packages)
    ready = installation.versions() | installation.versions_of(packages)
    console.say(f"ready: {', '.join(' '.join(pair) for pair in ready.items())}")
    if problem := installation.problem():
        console.say(f"one step is left: {problem}")


@click.command()
@click.argument("codes", nargs=-1, required=True, metavar="CODE...")
def fetch(codes: tuple[str, ...]) -> None:
    """Download countries from the Human Mortality Database.

    Your account comes from HMD_USERNAME and HMD_PASSWORD, or from a prompt. Afterwards the code
    works as DATA in every command, and reproduce finds it.
    """
    from harness.data.fetch import Account, checked_code

    wanted = [checked_code(code) for code in codes]
    email, password = os.environ.get("HMD_USERNAME"), os.environ.get("HMD_PASSWORD")
    if not (email and password) and not sys.stdin.isatty():
        raise InputError("no HMD account was given; set HMD_USERNAME and HMD_PASSWORD")
    account = Account(
        email or click.prompt("HMD e-mail address", err=True),
        password or click.prompt("HMD password", hide_input=True, err=True),
    )
    for code in wanted:
        click.echo(account.fetch(code))


COMMANDS = (doctor, install_r, fetch)
