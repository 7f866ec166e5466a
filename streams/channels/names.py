"""What a channel's name, unit and phase field say that it measures."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from streams.channels.vocabulary import (
    CURRENT,
    FILLER,
    PHASE_WORDS,
    RESIDUAL_WORDS,
    VOLTAGE,
    place_name,
)
from streams.raw import RawChannel
from streams.text import distinct

RESIDUAL = "0"
PHASES = ("a", "b", "c")
PAIRS = ("ab", "bc", "ca")

# A quantity's letter and what follows it: UL1, 3Uo, V_A, IAW, U21, iEE.
_TOKEN = r"""
    (?P<triple>3\*?(?=[UVI]_?[0O]))? (?P<quantity>[UVI]) (?P<gap>[ _.:'-]?)
    (?: (?P<pair>L?[123]-?L?[123](?!\d) | [ABC]-?[ABC])
      | (?P<phase>L[123ABC] | [ABC] | [123](?!\d)) (?:[_-]?[NEG])?
      | (?P<residual>RES|RSD|SEF|NS|N[_-]?E|EN|EE|[0ONGEZ])
      | (?P<lettered>[RSTY]|[UVW](?![A-Z]))N? )
    (?=(?:[WXYZSTUB]|[A-Z]?PM)?(?![A-Z]))
"""
_FLAGS = re.IGNORECASE | re.VERBOSE
_WHOLE_TOKEN = re.compile(rf"(?<![A-Z]){_TOKEN}", _FLAGS)
_LAST_TOKEN = re.compile(rf"(?-i:(?=[3UVI])){_TOKEN}$", _FLAGS)
_LOOKALIKES = str.maketrans("авсоАВСО", "abcoABCO")
_IEC_61850 = re.compile(r"(?<![A-Za-z])(PhV|PPV|A)[.$_](?:phs([ABC]{1,2})|(res)|neut)(?![a-z])")
_CYRILLIC_PHASE = re.compile(r"(?<=[UIV_ .])[авсоАВСО]{1,2}(?![А-я])")

# Names that mean a phase only beside their siblings: a micro-PMU's L1 (a voltage) and C1 (a
# current), and a simulator's IBRK1A.
_BY_SIBLINGS = (
    re.compile(r"(?P<place>.*?)(?<![A-Za-z\d])(?P<kind>[LC])(?P<phase>[123])"),
    re.compile(r"(?P<kind>[UVI])(?P<place>\w+?)(?P<phase>[ABC])", re.I),
)
_BY_POSITION = re.compile(r"-PM\d+(?::[VI])?$")
"""A concentrator's tag, which says only where in the frame a phasor stands."""
# Letters that mean A, B and C when all three are there. Brazil has azul, branca, vermelha.
_LETTERINGS = ("rst", "ryb", "rwb", "uvw", "abv")
_COMPUTED = re.compile(
    r"(?<![a-z])(?:mag|magnitude|ang|angle|rms|freq\w*|thd|diff|bias)(?![a-z])|频率|差流|差动", re.I
)
_OTHER_UNIT = re.compile(r"deg\w*|°.?|rad|hz(/s)?|гц|%|[km]?(wh?|varh?|va|ohms?|ω)|m?s|one", re.I)
_LETTERS = str.maketrans("123", "abc", "l-")
_PHASE_FIELD = re.compile(
    r"(?P<phase>l[123]|[abc]{1,2}|l[123]-?l?[123])-?[neg]?|(?P<residual>[ng0e])"
)


@dataclass(frozen=True)
class Label:
    quantity: str
    """Either "u" or "i", for voltage or current."""
    phase: str
    """One of PHASES or PAIRS, or RESIDUAL."""
    place: str = ""
    """What is left of the name: a feeder, a bus section, or nothing."""
    scale: float = 1.0
    """What the name implies must be done to get U0, or this pair's own direction."""
    counted: bool = False
    """The phase is a bare digit or a letter past C, which needs its siblings to mean a phase."""


def label_channels(channels: Sequence[RawChannel]) -> dict[int, Label]:
    """Labels by column, for the channels whose names say enough."""
    labels = {n: label for n, channel in enumerate(channels) if (label := _label(channel))}
    settled = _settled(labels)
    for pattern in _BY_SIBLINGS:
        unnamed = {n: c for n, c in enumerate(channels) if n not in settled and is_signal(c)}
        settled |= _settled(
            {n: label for n, c in unnamed.items() if (label := _sibling(c, pattern))}
        )
    return settled


def is_signal(channel: RawChannel) -> bool:
    """Could it be a voltage or a current, rather than something that the recorder computed?"""
    computed = channel.phase in ("_", "+", "-") or _COMPUTED.search(channel.name)
    return not (computed or channel.status or _OTHER_UNIT.fullmatch(channel.unit))


def unique_names(channels: Sequence[RawChannel]) -> list[str]:
    """The file's own names; where one repeats, with its circuit before it or a number after."""
    repeats = Counter(channel.name for channel in channels)
    return distinct(
        f"{c.circuit} {c.name}" if repeats[c.name] > 1 and c.circuit else c.name for c in channels
    )


def _sibling(channel: RawChannel, pattern: re.Pattern[str]) -> Label | None:
    match = pattern.fullmatch(channel.name[:200])
    if not match:
        return None
    kind = channel.unit if channel.unit in ("V", "A") else match["kind"].upper()
    phase = match["phase"].upper().translate(str.maketrans("ABC", "123"))
    return Label("u" if kind in "UVL" else "i", phase, place_name(match["place"]), counted=True)


def _label(channel: RawChannel) -> Label | None:
    if not is_signal(channel) or _BY_POSITION.search(channel.name):
        return None
    name = unicodedata.normalize("NFKC", channel.name[:200]).strip()
    name = _IEC_61850.sub(lambda m: ("I" if m[1] == "A" else "U") + (m[2] or m[3] or "N"), name)
    name = _CYRILLIC_PHASE.sub(lambda match: match[0].translate(_LOOKALIKES), name)
    quantity = {"V": "u", "A": "i"}.get(channel.unit)
    matches = [*_WHOLE_TOKEN.finditer(name)] or [*_LAST_TOKEN.finditer(name)]
    # Of "Bay V1 IA" or "I A IN", the token without a gap, then the last.
    for match in sorted(matches, key=lambda m: (bool(m["lettered"]), bool(m["gap"]), -m.start())):
        label = _from_token(match, name)
        # A name that is nothing but the token outweighs a unit that was filled in carelessly.
        if label and (quantity in (None, label.quantity) or match[0] == name):
            # In "Bus I A相电压", the letter before the gap is a numeral.
            if label.phase == "b" and channel.phase.upper() == "C":  # blue, after red and yellow
                return replace(label, phase="c")
            if not (label.counted or (match["gap"] and FILLER.search(name))):
                return label
            return _from_words(name, quantity, channel.phase, label.counted) or label
    return _from_words(name, quantity, channel.phase)


def _from_token(match: re.Match[str], name: str) -> Label | None:
    quantity = "i" if match["quantity"].upper() == "I" else "u"
    place = place_name(f"{name[: match.start()]} {name[match.end() :]}")
    if match["pair"]:
        return _pair(match["pair"], place) if quantity == "u" else None
    if match["residual"]:
        return Label(quantity, RESIDUAL, place, _neutral_scale(match) if quantity == "u" else 1.0)
    letter = (match["phase"] or match["lettered"]).lower()
    counted = letter in "123rstyuvw"
    return Label(quantity, letter if counted else letter.translate(_LETTERS), place, 1.0, counted)


def _neutral_scale(match: re.Match[str]) -> float:
    if match["triple"] or match["residual"].lower() in ("res", "rsd"):
        return 1 / 3
    # Siemens' Uen is the open-delta winding, which gives the line voltage at a full fault.
    return 1 / math.sqrt(3) if match["residual"].lower() == "en" else 1.0


def _pair(text: str, place: str) -> Label | None:
    pair = text.lower().translate(_LETTERS)
    if pair in PAIRS:
        return Label("u", pair, place)
    if pair[::-1] not in PAIRS:
        return None
    # Schneider writes U21 for phase 1 less phase 2; with letters, the order means what it says.
    return Label("u", pair[::-1], place, 1.0 if text.isdigit() else -1.0)


def _from_words(
    name: str, quantity: str | None, phase_field: str, field_only: bool = False
) -> Label | None:
    spaced = name.replace("_", " ")
    quantity = quantity or ("u" if VOLTAGE.search(spaced) else CURRENT.search(spaced) and "i")
    if not quantity:
        return None
    field = _PHASE_FIELD.fullmatch(phase_field.translate(_LOOKALIKES).lower())
    if field_only and not (field and field["phase"]):
        return None
    words = (VOLTAGE if quantity == "u" else CURRENT).sub(" ", spaced).strip()
    said = None if RESIDUAL_WORDS.search(words) else PHASE_WORDS.search(words)
    if said and not (field and field["residual"]):
        phase, words = said[said.lastindex or 0], words[: said.start()] + words[said.end() :]
    else:
        phase = None
    phase = (field and field["phase"]) or phase
    if phase:
        letters, place = phase.lower().translate(_LETTERS), place_name(words)
        if len(letters) == 1:
            return Label(quantity, letters, place)
        return _pair(letters, place) if quantity == "u" else None
    if field or RESIDUAL_WORDS.search(words):
        return Label(quantity, RESIDUAL, place_name(RESIDUAL_WORDS.sub(" ", words)))
    return None


def _settled(labels: dict[int, Label]) -> dict[int, Label]:
    families: dict[tuple[str, str], dict[int, Label]] = defaultdict(dict)
    for column, label in labels.items():
        families[label.quantity, label.place][column] = label
    return {n: label for family in families.values() for n, label in _settle(family).items()}


def _settle(family: dict[int, Label]) -> dict[int, Label]:
    """I1, I2 and I3 are phases; beside IA, or with no I3, they are sequence components."""
    present = {label.phase for label in family.values()}
    meanings = {"r": RESIDUAL}
    lettering = next((each for each in _LETTERINGS if present.issuperset(each)), None)
    if lettering and "c" not in present:
        meanings = dict(zip(lettering, PHASES, strict=True))
    elif {"1", "3"} <= present and "a" not in present:
        meanings |= {"1": "a", "2": "b", "3": "c"}
    return {
        column: replace(label, phase=meanings.get(label.phase, label.phase))
        for column, label in family.items()
        if label.phase in meanings or not label.counted
    }
