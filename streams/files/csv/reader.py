"""CSV files of samples or of phasors."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from streams.files.csv.cells import decimal_mark
from streams.files.csv.layout import CsvLayout, find_layout, split_cells
from streams.files.csv.table import CsvTable, ParsedRows
from streams.files.csv.times import BadTimeError, Clock, fit_clock, looks_like_time
from streams.files.phasors.columns import (
    HOW_TO_PAIR,
    Pair,
    StatedPairs,
    is_half,
    left_out,
    pair_columns,
)
from streams.files.phasors.values import PhasorTable, shares_times, spread_times
from streams.files.sources import Source
from streams.files.spacing import come_as_samples, evenly_spaced
from streams.raw import RawChannel, RawPhasors, RawRecording

_FIRST_ROWS = 1000
_TELLING_CELLS = 2000


def read_csv(source: Source, stated: StatedPairs = ()) -> RawRecording:
    with closing(source.lines()) as batches:
        top = next(batches, [])
    layout = find_layout(top, source)
    top = top[layout.first_line - 1 :][:_FIRST_ROWS]
    table = CsvTable(source, layout, _decimal_mark(top, layout), ())
    times = _first_rows(table, top)
    clock = _clock(table, times, are_frames=True)
    is_fast = come_as_samples(table.seconds(times, clock))
    if pairs := pair_columns(layout.columns, stated, is_fast):
        return _phasor_recording(table, pairs, clock, top)
    halves = list(filter(is_half, layout.columns))
    if 2 * len(halves) >= len(layout.columns):
        source.fail(f"{halves[0].name!r} has no column to make a phasor with. {HOW_TO_PAIR}")
    table, clock = replace(table, columns=layout.columns), _clock(table, times, are_frames=False)
    return RawRecording(
        path=source.path,
        format="CSV of samples",
        channels=tuple(RawChannel(name=column.name, unit=column.unit) for column in layout.columns),
        warnings=left_out(list(layout.text_columns)) + clock.warnings,
        chunks=lambda: evenly_spaced(table.rows(clock), source, clock.start_us),
        damage=table.damage,
    )


def _phasor_recording(
    table: CsvTable, pairs: list[Pair], clock: Clock, top: list[str]
) -> RawRecording:
    layout, source = table.layout, table.source
    table = replace(table, columns=(*(p.first for p in pairs), *(p.second for p in pairs)))
    first = _first_rows(table, top)
    phasors, first_times = PhasorTable(pairs, first.values), table.seconds(first, clock)
    used = {column.index for column in table.columns}
    unused = [*layout.text_columns, *(c for c in layout.columns if c.index not in used)]
    warnings = left_out(unused) + clock.warnings + phasors.warnings
    if is_coarse := shares_times(first_times, first.values):
        warnings += ("Several frames share each time, so they are spread evenly up to the next.",)

    def chunks() -> Iterator[RawPhasors]:
        rows = spread_times(table.rows(clock), first_times) if is_coarse else table.rows(clock)
        return phasors.frames(rows, clock.start_us, source)

    return RawRecording(
        path=source.path,
        format="CSV of phasors",
        channels=phasors.channels,
        warnings=warnings,
        chunks=chunks,
        damage=table.damage,
    )


def _first_rows(table: CsvTable, top: list[str]) -> ParsedRows:
    first = table.parse(top, table.layout.first_line)
    return first if first.times else table.source.fail(*(first.cut_off or ("it has no data", None)))


def _clock(table: CsvTable, first: ParsedRows, are_frames: bool) -> Clock:
    try:
        return fit_clock(first.times, table.layout.time_unit_s, are_frames)
    except BadTimeError as error:
        table.source.fail(str(error), first.lines[error.row])


def _decimal_mark(lines: list[str], layout: CsvLayout) -> str:
    telling = lines[: max(20, _TELLING_CELLS // len(layout.headings))]
    cells = [cell for line in telling for cell in split_cells(line, layout.delimiter)]
    numbers = [cell for cell in cells if ":" not in cell and looks_like_time(cell)]
    return decimal_mark(numbers, layout.delimiter)
