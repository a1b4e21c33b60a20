"""The populations that ship with the package; CREDITS.md says where they come from."""

import lzma
from pathlib import Path

import numpy as np

from harness.data.surface import Surface

CODES = {
    "denmark": "DNK",
    "finland": "FIN",
    "france": "FRATNP",
    "germany": "DEUTNP",
    "iceland": "ISL",
    "japan": "JPN",
    "norway": "NOR",
    "russia": "RUS",
    "sweden": "SWE",
    "uk": "GBR_NP",
    "usa": "USA",
}


def read_bundled(code: str, sex: str) -> Surface:
    text = lzma.decompress((Path(__file__).parent / f"{code}.csv.xz").read_bytes()).decode()
    header, *lines = text.splitlines()

    def grid(quantity: str) -> list[list[float]]:
        rows = [line for line in lines if line.startswith(f"{sex},{quantity},")]
        return [[float(cell) for cell in row.split(",")[2:]] for row in rows]

    rates, exposures = np.array(grid("rate")), np.array(grid("exposure"))
    origin = "2008 vintage" if code == "FRATNP" else "2023 vintage, 3 significant digits"
    return Surface(
        ages=rates[:, 0],
        years=np.array([int(year) for year in header.split(",")[3:]]),
        rates=rates[:, 1:],
        exposures=exposures[:, 1:],
        name=code,
        sex=sex,
        open_ended=True,
        source=f"Human Mortality Database, bundled ({origin})",
    )
