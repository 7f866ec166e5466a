"""Tables that can be pasted into the docs."""

from collections.abc import Iterable, Sequence


def print_row(cells: Iterable[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(title: str, columns: Sequence[str]) -> None:
    print(f"\n{title}\n")
    print_row(columns)
    print("|---" * len(columns) + "|")


def print_table(title: str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    print_header(title, columns)
    for row in rows:
        print_row(row)
