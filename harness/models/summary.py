"""What a fit says of itself."""

from collections import Counter
from collections.abc import Iterable


class Summary(str):
    """Text that shows as itself at a prompt and in a notebook."""

    @classmethod
    def of(cls, facts: dict[str, str]) -> "Summary":
        width = max(map(len, facts))
        return cls("\n".join(f"{name:{width}}  {text}" for name, text in facts.items()))

    def facts(self) -> list[tuple[str, str]]:
        """Each line's name and text."""
        parts = (line.partition("  ") for line in self.splitlines())
        return [(name, text.strip()) for name, _, text in parts]

    def __repr__(self) -> str:
        return str(self)


def tally(choices: Iterable[object], noun: str, most: int = 4) -> str:
    """The commonest choices, as in `2 (60); 1 (41), in numbers of ages`."""
    counts = Counter(map(str, choices)).most_common()
    parts = [f"{choice} ({count})" for choice, count in counts[:most]]
    if rest := sum(count for _, count in counts[most:]):
        parts.append(f"others ({rest})")
    return f"{'; '.join(parts)}, in numbers of {noun}" if parts else "none"
