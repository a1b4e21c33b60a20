"""The files that a folder or a pattern stands for."""

import glob
import re
from pathlib import Path
from urllib.parse import unquote

_TABLE = re.compile(
    r"(?i).+\.(csv|tsv|txt|dat|xlsx?|px|json|xml|dta|parquet|pq|rds)(\.(gz|bz2|xz|zip))?"
)
_BESIDE_DATA = re.compile(r"(?i)^[._~]|readme|metadata|licen[cs]e")
_YEAR = re.compile(r"[12]\d{3}")
_PARTITION = re.compile(r"([^=]+)=([^=]*)")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def matching(pattern: Path) -> list[Path]:
    if not re.search(r"[*?\[]", str(pattern)):
        return []
    return [Path(name) for name in sorted(glob.glob(str(pattern))) if Path(name).is_file()]


def tables_in(source: Path) -> list[Path]:
    """Below a folder's own files, only years and Parquet's partitions such as `sex=male/` count."""
    if not source.is_dir():
        return matching(source)
    found = []
    for path in sorted(source.glob("*")):
        if path.is_dir() and _PARTITION.fullmatch(path.name):
            found += [each for each in tables_in(path) if is_parquet(each)]
        elif path.is_dir() and _YEAR.fullmatch(path.name):
            found += tables_in(path)
        elif _TABLE.fullmatch(path.name) and not _BESIDE_DATA.search(path.name) and path.is_file():
            found.append(path)
    return found


def stem(name: str) -> str:
    """`table.2019` of `table.2019.csv.gz`."""
    return re.sub(r"(\.[A-Za-z]\w{0,6}){1,2}$", "", name)


def is_parquet(path: Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def partitions_of(path: Path) -> dict[str, str | None]:
    """The columns that a Parquet file leaves to the names of the folders around it."""
    found: dict[str, str | None] = {}
    for folder in path.absolute().parents:
        if not (match := _PARTITION.fullmatch(folder.name)):
            break
        found[unquote(match[1])] = None if match[2] == _NO_VALUE else unquote(match[2])
    return found
