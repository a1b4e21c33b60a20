"""A link that leaves the manual works on a code host. On the site it names the file instead."""

import re
from pathlib import Path

from sphinx.application import Sphinx

_UPWARD_LINK = re.compile(r"(?<!!)\[([^\[\]]+)\]\((\.\./[^)#]*)[^)]*\)")


def _name_outside_files(app: Sphinx, page: str, source: list[str]) -> None:
    docs = Path(app.srcdir).resolve()

    def named(link: re.Match[str]) -> str:
        text, target = link[1], ((docs / page).parent / link[2]).resolve()
        if target.is_relative_to(docs) or not target.exists():
            return link[0]  # Sphinx follows it, or says that it is broken
        path = f"`{target.relative_to(docs.parent).as_posix()}`"
        return path if text == path else f"{text} ({path} in the repository)"

    source[0] = _UPWARD_LINK.sub(named, source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _name_outside_files)
