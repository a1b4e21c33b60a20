"""Fills the reference pages from docstrings and from the commands' help, as the site is built.

A page asks with a comment, which a code host does not show: `<!-- entries: harness.load ... -->`
or `<!-- commands -->`.
"""

import inspect
import pkgutil
import re
import textwrap

import click
from _tools.docstrings import SHARED
from sphinx.application import Sphinx

from harness.cli import commands
from harness.models.base import BuiltinModel

_ENTRIES = re.compile(r"<!-- entries: (.*?) -->", re.DOTALL)
_PUBLIC_NAME = re.compile(r"(?<!\[)`((?:harness|rbridge)\.[\w.]+)`")
_DESCRIBED = re.compile(r"^    (\w+(?:, \w+)*):", re.MULTILINE)


def entry(name: str) -> str:
    thing = pkgutil.resolve_name(name)
    if not inspect.isclass(thing):
        return f".. autofunction:: {name}"
    if issubclass(thing, BaseException):
        return f".. autoexception:: {name}()\n   :show-inheritance:"
    is_made_by_users = name.count(".") == 1 and "Args:" in (thing.__doc__ or "")
    is_model = issubclass(thing, BuiltinModel) and thing not in SHARED
    heading = f".. autoclass:: {name}{'' if is_made_by_users or is_model else '()'}"
    if not (members := _members(thing)):
        return heading
    return f"{heading}\n   :members: {', '.join(members)}\n   :undoc-members:"


def _members(kind: type) -> list[str]:
    """Those that neither its docstring nor a shared entry describes."""
    if issubclass(kind, BuiltinModel) and kind not in SHARED:
        return []
    described = ", ".join(_DESCRIBED.findall(inspect.getdoc(kind) or "")).split(", ")
    inherited = [base for base in kind.__mro__[1:] if base in (*SHARED, str)]
    names = {*dir(kind), *inspect.get_annotations(kind)} - {*described}
    for base in inherited:
        names -= {*dir(base), *inspect.get_annotations(base)} - {*vars(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def command_section(name: str, command: click.Command, listed: dict[tuple[str, ...], str]) -> str:
    """`listed` has the groups of options that are described already, each with its command."""
    context = click.Context(command, info_name=name, show_default=True)
    usage = " ".join(["harness", name, *command.collect_usage_pieces(context)])
    parts = [f"## {name}", f"```text\n{usage}\n```"]
    parts += map(_paragraph, inspect.cleandoc(command.help or "").split("\n\n"))
    groups: dict[str, list[str]] = {}
    for option in command.params:
        if isinstance(option, click.Option) and (record := option.get_help_record(context)):
            flags, meaning = record
            described = f"`{flags}`\n: {_as_markdown(meaning)}"
            groups.setdefault(getattr(option, "title", "Options"), []).append(described)
    for title, options in groups.items():
        parts.append(f"```{{rubric}} {title}\n```")
        if (first := listed.setdefault(tuple(options), name)) == name:
            parts += options
        else:
            flags = ", ".join(f"{each.split()[0].rstrip('`')}`" for each in options)
            parts.append(f"As in [{first}](#{first}): {flags}.")
    return "\n\n".join(parts)


def _paragraph(text: str) -> str:
    """Click's mark for lines that must stay as they are is a backspace."""
    if not text.startswith("\b"):
        return _as_markdown(text)
    lines = text.removeprefix("\b\n").removeprefix("Examples:\n")
    return f"```sh\n{textwrap.dedent(lines)}\n```"


def _as_markdown(text: str) -> str:
    text = re.sub(r"[*_<$\[]", r"\\\g<0>", text)
    return re.sub(r"(?<![`\w])--[a-z-]+", r"`\g<0>`", text)


def _entries(comment: re.Match[str]) -> str:
    return "\n\n".join(f"```{{eval-rst}}\n{entry(name)}\n```" for name in comment[1].split())


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    if not page.startswith("reference/"):
        return
    text = _ENTRIES.sub(_entries, _PUBLIC_NAME.sub(r"{py:obj}`\1`", source[0]))
    if "<!-- commands -->" in text:
        listed: dict[tuple[str, ...], str] = {}
        sections = (command_section(*each, listed) for each in commands.commands.items())
        text = text.replace("<!-- commands -->", "\n\n".join(sections))
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill)
