"""The tables of a simulation, printed as Markdown."""

from collections.abc import Callable, Iterable, Iterator

Rows = Iterator[tuple[str, ...]]  # the heading first
Table = Callable[[int, int], Rows]  # of the number of runs and the seed


def percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def print_table(rows: Iterable[tuple[str, ...]]) -> None:
    for number, row in enumerate(rows):
        print(f"| {' | '.join(row)} |", flush=True)
        if number == 0:
            print("|---" * len(row) + "|")
    print()
