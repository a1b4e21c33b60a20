"""What is cached is checked before it is used, and other users of numba notice nothing."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import support

from harness.execution.store import Store
from harness.timeseries import jit

KERNELS = """
from harness.timeseries.jit import compiled

@compiled
def triple(x):
    return 3 * x

print(triple(2), triple(0.5))
"""
OTHER_USER = """
import os, numba
from numba.core import event
from numba.experimental import jitclass

def watched():
    return dict(os.environ), numba.config.CACHE_DIR, sum(map(len, event._registered.values()))

before = watched()
import kernels
assert watched() == before

@jitclass([("x", numba.float64)])
class Point:
    def __init__(self, x):
        self.x = x

numba.njit(cache=True)(lambda: 1)()
numba.vectorize(lambda x: x + 1)(Point(1.5).x)
"""


def python(script):
    """What it printed, and whether it had to compile."""
    Path("kernels.py").write_text(KERNELS)
    Path("other.py").write_text(OTHER_USER)
    ours = {"HARNESS_CACHE": "cache", "NUMBA_CACHE_DIR": "theirs", "PYTHONPATH": str(support.ROOT)}
    ran = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, env={**os.environ, **ours}
    )
    assert ran.returncode == 0 and "Warning" not in ran.stderr, ran.stderr
    return ran.stdout, "compiling" in ran.stderr


def zero_the_machine_code(files):
    for path in files:
        content = path.read_bytes()
        start = content.index(b"\x7fELF") + 64 if sys.platform == "linux" else 200
        path.write_bytes(content[:start] + bytes(1000) + content[start + 1000 :])


def put_one_in_the_others_place(files):
    shutil.copy(*files)


@pytest.mark.parametrize("damage", [zero_the_machine_code, put_one_in_the_others_place])
def test_damaged_compiled_code_is_compiled_again_and_then_kept(damage):
    assert python("kernels.py") == ("6 1.5\n", True)
    damage(sorted(Path("cache").rglob("*.nbc")))
    assert python("kernels.py") == ("6 1.5\n", True)
    assert python("kernels.py") == ("6 1.5\n", False)


def test_other_users_of_numba_notice_nothing():
    python("other.py")
    assert [path.name.partition(".")[0] for path in Path("theirs").rglob("*.nbc")] == ["other"]


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    "broken, by, cause",
    [("os.replace", full_disk, "No space left"), ("numba.core.serialize.dumps", None, "compiled")],
)
def test_compiled_code_runs_though_it_cannot_be_kept(monkeypatch, broken, by, cause):
    monkeypatch.setenv("HARNESS_CACHE", "cache")
    monkeypatch.setattr(broken, by)
    monkeypatch.setattr(jit, "_warned", threading.Event())
    with pytest.warns(UserWarning, match=cause):
        assert jit.compiled(lambda x: x + 1)(1) == 2


def test_a_stored_fit_with_a_damaged_header_is_not_believed():
    """A zip file is checked only when it is read to the end, which these changes prevent."""
    store, mean = Store(Path("store")), np.linspace(1, 2, 5000)
    store.put("key", {"mean": mean})
    np.testing.assert_array_equal(store.get("key")["mean"], mean)
    [entry] = Path("store").rglob("*.npz")
    whole = entry.read_bytes()
    for right, wrong in [(b"<f8", b"<f4"), (b"5000", b"1000")]:
        entry.write_bytes(whole.replace(right, wrong))
        assert store.get("key") is None
