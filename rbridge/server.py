"""The child process: embeds R through rpy2 and answers pickled calls on its standard streams.

It keeps to `rpy2.rinterface` and flat vectors, which behave alike in rpy2 3.5 and 3.6.
"""

import os
import pickle
import queue
import shutil
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np


def serve(library: str, temporary: str) -> None:
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # R and its packages must neither read the questions nor print into the answers.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(questions, requests, temporary), daemon=True).start()

    import rpy2.rinterface as r

    r.initr()
    scripts = Path(__file__).parent / "R"
    r.baseenv["source"](str(scripts / "bridge.R"))
    r.globalenv["bridge_start"](library, str(scripts))
    while True:
        function, arguments = requests.get()
        converted = {name: _to_r(r, value) for name, value in arguments.items()}
        error, warnings, names, values, shapes = r.globalenv["bridge_call"](
            function, r.baseenv["list"](**converted)
        )
        results = {name: _from_r(r, *parts) for name, *parts in zip(names, values, shapes)}
        pickle.dump({"error": list(error), "warnings": list(warnings), "values": results}, answers)
        answers.flush()


def _listen(questions: BinaryIO, requests: "queue.Queue[Any]", temporary: str) -> None:
    """Exits with the parent, even while R is busy. A parent that was killed has not tidied up."""
    try:
        while True:
            requests.put(pickle.load(questions))
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
        os._exit(0)


def _to_r(r: Any, value: Any) -> Any:
    if isinstance(value, str):
        return r.StrSexpVector([value])
    if isinstance(value, bool):
        return r.BoolSexpVector([value])
    array = np.asarray(value, dtype=float)
    vector = r.FloatSexpVector(array.ravel(order="F").tolist())
    if array.ndim < 2:
        return vector
    return r.baseenv["array"](vector, dim=r.IntSexpVector(list(array.shape)))


def _from_r(r: Any, vector: Any, shape: Any) -> Any:
    if isinstance(vector, r.StrSexpVector):
        return list(vector)
    # Not by memoryview(), with which rpy2 3.5 drops a reference to None until Python aborts.
    flat = np.array(vector, dtype=float) if len(vector) else np.zeros(0)
    return flat.reshape([int(size) for size in shape], order="F")


if __name__ == "__main__":
    serve(*sys.argv[1:])
