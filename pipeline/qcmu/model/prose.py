"""A list as a sentence says it."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int | None = None) -> str:
    """A, B and C; or A, B and 7 more."""
    names = list(names)
    if most is not None and len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
