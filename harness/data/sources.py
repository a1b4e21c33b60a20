"""What a name or a path stands for. Each folder is listed once, however often it is read."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness import inputs
from harness.data import in_memory, plausibility
from harness.data.bundled import CODES, read_bundled
from harness.data.downloads import downloads_folder, verify
from harness.data.readers import folders
from harness.data.readers.options import Options
from harness.data.saved import is_saved, read_saved
from harness.data.surface import Surface
from harness.errors import InputError

if TYPE_CHECKING:
    from harness.data.readers.files import Countries


class Source:
    """A bundled name, a fetched code, a file, an HMD folder or zip, a data frame or a surface.

    A `saved` reading stands for the data that it names.
    """

    def __init__(self, given: Any) -> None:
        self.frame = in_memory.as_frame(given) if in_memory.is_table(given) else None
        self.surface = given if isinstance(given, Surface) else None
        self.is_in_memory = self.frame is not None or self.surface is not None
        if self.is_in_memory:
            self.name = self.surface.name if self.surface else "the data frame"
        elif isinstance(given, (str, os.PathLike)):
            self.name = str(os.fspath(given))
        else:
            inputs.refuse("source", given, "a name, a path or a data frame")
        self.path = Path(os.path.expanduser(self.name))
        self.saved = self.saved_as = None
        if not self.is_in_memory and is_saved(self.path):
            self.saved, self.saved_as = read_saved(self.path), self.name
            self.name, self.path = self.saved.data, Path(self.saved.data)

    @cached_property
    def is_on_disk(self) -> bool:
        """A file, a folder, or a pattern that some files match."""
        if self.is_in_memory or not self.name:
            return False
        return os.path.exists(self.path) or bool(folders.matching(self.path))

    @property
    def files(self) -> list[Any]:
        """So that no output replaces one."""
        if self.is_in_memory:
            return []
        is_several = self.is_on_disk and not self.path.is_file() and not self.countries
        own = [self.name, *(folders.tables_in(self.path) if is_several else [])]
        return [*own, self.saved_as, self.saved.options.exposures] if self.saved else own

    @cached_property
    def countries(self) -> Countries:
        return _countries_in(self.path) if self.is_on_disk else {}

    @cached_property
    def downloaded(self) -> dict[str, Any] | None:
        if found := _by_code(downloads_folder()).get(code_of(self.name)):
            verify(code_of(self.name))
        return found

    @cached_property
    def code(self) -> str | None:
        """Of the bundled or downloaded population that the name means, if it means no file."""
        # A folder of results named `france` must not hide the population of that name.
        if self.is_in_memory or self.countries or self.is_on_disk and not self.path.is_dir():
            return None
        code = code_of(self.name)
        return code if code in CODES.values() or self.downloaded else None

    @property
    def is_bundled(self) -> bool:
        return bool(self.code and not self.downloaded)

    @property
    def needs_no_check(self) -> bool:
        """A surface is taken as it is, as a model's `fit` would take it."""
        return self.is_bundled or self.surface is not None


def sources_of(data: Any) -> list[Source]:
    """One source, a list of them, or `Populations`."""
    if isinstance(data, Mapping):
        raise InputError("a dict is no source; give a data frame, or Populations(dict) of surfaces")
    return [Source(each) for each in ([data] if in_memory.is_table(data) else inputs.several(data))]


class Shelf:
    """The HMD populations that a user has: in `folder`, else downloaded, else bundled."""

    def __init__(self, folder: Path | None = None) -> None:
        places = filter(None, [folder, downloads_folder()])
        self._places = {place: _by_code(place) for place in places}
        if folder is not None and not self._places[folder]:
            cause = "holds no HMD files" if folder.exists() else "no such folder"
            raise InputError(
                f"{folder}: {cause}; --data needs <CODE>/Deaths_1x1.txt and Exposures_1x1.txt, "
                "or the HMD's bulk download"
            )

    def find(self, code: str, sex: str) -> Surface | None:
        from harness.data.readers import files

        for place, countries in self._places.items():
            if code in countries:
                if place == downloads_folder():
                    verify(code)
                surface = files.read_country(code, countries[code], Options(sex=sex))
                if cause := plausibility.refusal(surface):
                    raise InputError(f"{place}, {code}: {cause}")
                return surface
        return read_bundled(code, sex) if code in CODES.values() else None


def code_of(name: str) -> str:
    return CODES.get(name.lower(), name.upper())


def _by_code(folder: Path) -> Countries:
    return {code.upper(): items for code, items in _countries_in(folder).items()}


def _countries_in(path: Path) -> Countries:
    if not os.path.exists(path):
        return {}
    from harness.data.readers import files  # slow to import, and bundled data do without

    return files.countries_in(path)
