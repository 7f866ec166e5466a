"""Which two columns make each phasor: a magnitude and an angle, or a real and imaginary part."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from processors.site import ChannelSource
from streams.files.units import ANGLE_UNITS, Column, headed_column
from streams.text import listed

HOW_TO_PAIR = (
    "If these are phasors, name each one's two columns in the site file, as in"
    ' channels = { ua = { name = "MAGNITUDE COLUMN", angle = "ANGLE COLUMN" } }, or with'
    " imaginary for angle."
)

StatedPairs = Sequence[ChannelSource]
"""The site file's channels that name a second column."""


@dataclass(frozen=True)
class Pair:
    first: Column
    """The magnitude or real part, under the phasor's own name."""
    second: Column
    is_polar: bool


def _part(words: str, joined: str) -> re.Pattern[str]:
    """`words` stand apart or in camel case; `joined` may also touch the rest, as in L1MAG."""
    return re.compile(
        rf"(?:(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z])))(?:{words})"
        rf"(?:(?![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))|{joined}",
        re.IGNORECASE,
    )


_MAGNITUDE = _part(
    "magnitude?|magn?|amplitud[eo]?|ampiezza|ampl?|abs|m[oó]dulo|module?|mod|rms|betrag|модуль",
    r"(?:magnitude|mag|abs|rms)$|^mag|幅值|有效值|^\|(?=.*\|$)",
)
_ANGLE = _part(
    "(?:phase[ _]?)?angle|[aáâ]ngulo|angolo|ang|ph[ai]?|phase|fase|arg|theta|(?:phasen)?winkel"
    "|degrees|deg|radians|rad|угол|фаза",
    r"(?:angle|ang|phi|deg|rad)$|^ang|相角|角度|相位|[∠φ]",
)
_REAL = _part("real|re", "real$|实部")
_IMAGINARY = _part("imaginary|imag|im", "imag$|虚部")
_WHOLE = re.compile("$")
_CONCENTRATOR = re.compile(r"(.*)[-:_]P([MA])(\d+)(?::([VI])H?)?")
"""`SHELBY-PM1:V` and `SHELBY-PA1:VH`, as openPDC and openHistorian tag them."""
_FEWEST_BY_LETTER = 3
"""A last letter marks a part, as in VAM and VAA, only where it makes a three-phase set's worth."""


def pair_columns(columns: Sequence[Column], stated: StatedPairs, is_fast: bool) -> list[Pair]:
    """In the file's order; none in a file of samples.

    Rows that come as fast as samples may have a relay's computed phasors beside the waveforms.
    """
    free = {column.index: column for column in columns}
    own = _take(free, _stated_pairs(free, stated))
    pairs = _take(free, _concentrator_pairs(free))
    pairs += _take(free, _matching(free, _MAGNITUDE, _ANGLE, is_polar=True))
    pairs += _take(free, _matching(free, _REAL, _IMAGINARY, is_polar=False))
    if not is_fast:
        pairs += _take(free, _matching(free, _WHOLE, _ANGLE, is_polar=True))
    for first, second in ("MA", "MP", "RI"):
        one, other = (re.compile(f"(?<=..){letter}$", re.I) for letter in (first, second))
        found = _matching(free, one, other, is_polar=first == "M")
        pairs += _take(free, found if len(found) >= _FEWEST_BY_LETTER else [])
    pairs += _take(free, _neighbours(free, is_fast))
    waveforms = [column for column in free.values() if column.unit in ("V", "A", "")]
    if is_fast and not own and len(waveforms) >= 3:
        return []
    return sorted(own + pairs, key=lambda pair: pair.first.index)


def is_half(column: Column) -> bool:
    """Is it plainly headed as a magnitude or an angle?"""
    return bool(re.search(r"[\s_.:-](?:mag|magnitude|ang|angle)$", column.name, re.I))


def left_out(columns: list[Column]) -> tuple[str, ...]:
    names = [
        f"{column.name} (its other part is missing)" if is_half(column) else column.name
        for column in columns
    ]
    return (f"These columns are left out: {listed(names, 12)}.",) if names else ()


def _take(free: dict[int, Column], pairs: list[Pair]) -> list[Pair]:
    taken = []
    for pair in pairs:
        if (
            pair.first.index != pair.second.index
            and {pair.first.index, pair.second.index} <= free.keys()
        ):
            del free[pair.first.index], free[pair.second.index]
            taken.append(pair)
    return taken


def _stated_pairs(free: Mapping[int, Column], stated: StatedPairs) -> list[Pair]:
    by_name = {column.name.casefold(): column for column in free.values()}
    pairs = []
    for source in stated:
        names = (source.name, source.angle or source.imaginary or "")
        first, second = (by_name.get(headed_column(0, name).name.casefold()) for name in names)
        if first and second:
            pairs.append(Pair(first, second, is_polar=bool(source.angle)))
    return pairs


def _concentrator_pairs(free: Mapping[int, Column]) -> list[Pair]:
    tags = [(m, column) for column in free.values() if (m := _CONCENTRATOR.fullmatch(column.name))]
    angles = {(tag[1], tag[3]): column for tag, column in tags if tag[2] == "A"}
    return [
        Pair(replace(column, unit=column.unit or {"V": "V", "I": "A"}.get(tag[4], "")), angle, True)
        for tag, column in tags
        if tag[2] == "M" and (angle := angles.get((tag[1], tag[3])))
    ]


def _matching(
    free: Mapping[int, Column], first: re.Pattern[str], second: re.Pattern[str], is_polar: bool
) -> list[Pair]:
    """Columns whose headings are the same but for the word that names the part."""
    seconds: dict[str, list[Column]] = defaultdict(list)
    for column in free.values():
        for bare in _without(column, second):
            seconds[_key(bare)].append(column)
    return [
        Pair(bare, seconds[_key(bare)].pop(0), is_polar)
        for column in free.values()
        for bare in _without(column, first)
        if seconds.get(_key(bare)) and column.unit not in ANGLE_UNITS
    ]


def _neighbours(free: Mapping[int, Column], is_fast: bool) -> list[Pair]:
    """Whatever their names, if every angle that is left follows a magnitude."""
    pairs = []
    for angle in (column for column in free.values() if _is_angle(column)):
        before = free.get(angle.index - 1)
        if before is None or _is_angle(before):
            return []
        if bare := next(_without(before, _MAGNITUDE), None):
            pairs.append(Pair(bare if bare.name else before, angle, True))
        elif before.unit in ("V", "A") and not is_fast:
            pairs.append(Pair(before, angle, True))
        else:
            return []
    return pairs


def _is_angle(column: Column) -> bool:
    return column.unit in ANGLE_UNITS or bool(re.search("ang(?:le)?(?![a-z])", column.name, re.I))


def _without(column: Column, part: re.Pattern[str]) -> Iterator[Column]:
    """The column under each name that is left when a word for the part is taken out."""
    for match in part.finditer(column.name[:200]):
        before, after = column.name[: match.start()], column.name[match.end() :]
        before, after = before.rstrip(" _.:/-"), after.lstrip(" _.:/-")
        if before[-1:] + after[:1] in ("()", "[]"):
            before, after = before[:-1].rstrip(), after[1:]
        elif not before and re.fullmatch(r"\(.*\)|.*\|", after):  # Re(Ua), |Ua|
            after = after.strip("()|")
        # The unit stands after the part, or before it: `UL1 mag (kV)`, `UL1 (kV) mag`.
        bare = headed_column(column.index, f"{before} {after}")
        yield bare if bare.unit and not column.unit else replace(column, name=bare.name)


def _key(column: Column) -> str:
    return re.sub(r"[\s_.:]+", "", column.name).casefold()
