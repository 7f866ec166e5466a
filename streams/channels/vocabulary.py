"""Words in a channel's name that say what is measured, or with what, rather than where."""

import re
import unicodedata

_LETTER = "(?-i:[A-Za-zÀ-žА-я])"  # not Chinese, which has no spaces between its words


def _words(*alternatives: str) -> str:
    return rf"(?<!{_LETTER})(?:{'|'.join(alternatives)})(?!{_LETTER})"


_VOLTAGE = _words(
    r"volt(?:age|aje)?s?|tensi[oó]n(?:e|es|s)?|tensioni|tens[aã]o|tensiune|spanning|sp[äæe]nning",
    r"napi[eę]cie|nap[eě]t[ií]|napon|j[äa]nnite|gerilim|tegangan|напряжение|напруга|напр",
)
_CURRENT = _words(
    r"currents?|curr|amps?|courants?|corrente|correnti|corriente|intensi(?:dad|t[eé])|curent",
    r"stroom|str[öø]m|pr[aą]d|proud|struja|virta|ak[ıi]m|arus|ток|струм",
)
_PHASE = r"phase|fase|faz[ay]?|f[aá]ze|leiter|vaihe|фаз[аы]"

VOLTAGE = re.compile(rf"{_VOLTAGE}\.?|volt(?:age)?s?|spannung|电压|\b[UV]\b", re.I)
CURRENT = re.compile(rf"{_CURRENT}|currents?|strom|电流|\bI\b(?![段母])", re.I)
RESIDUAL_WORDS = re.compile(
    r"r[eé]sidu(?:al|elle|el|a|o)|zero[ _-]?seq\w*|neutr(?:al|o|e)|earth|ground|open[ _-]?delta"
    r"|h?omopol\w+|verlagerungs|零序|开口三角|нулевой(?: последовательности)?|\bN$|"
    + _words("terra|tierra|terre|erde?|null|summen|gnd|neut|нп"),
    re.I,
)
PHASE_WORDS = re.compile(
    rf"(?:{_PHASE}|\bph|ф\.?)[ _]*([ABC123])(?![a-z\d])|([ABC]{{1,2}})(?:相|线)"
    r"|(?<![a-z\d])(L[123]|[ABC]{1,2})(?![a-z\d])(?!.*\b(?:L[123]|[ABC])\b)",
    re.I,
)
FILLER = re.compile(
    rf"三相|零序|[ABC]相|电压|电流|\([kKm]?[VA]\)|(?<=MP)[IV](?=[13]p)|{_VOLTAGE}|{_CURRENT}|"
    + _words(_PHASE, "strom|spannung|residual|sensitive|measured|derived"),
    re.I,
)
CORE = re.compile("保护|测量|" + _words(r"prot(?:ection)?|meas|meter(?:ing)?|защ\w*|изм\w*"), re.I)
"""Which core of a current transformer feeds the input."""

# How makers name a relay's inputs: `I-Wdl. 1 - 3xI`, `MPI3p1`, `Meas.point I-3ph 1`, `CT1`.
_INPUT = re.compile(
    r"[IUV]-Wdl\.?(?:-N)?|[13]x[IUV]|MP[IV ]?[13]p|[IUV][ -][13]-?ph|meas\.? ?point|cVal(?:\.f)?|"
    + _words(
        "messstelle|wandler|MP|Z?CT|CBCT|TC|TI|TA|Т[ТА]|TCTR|MMXU|SRC|AI|CH|channel|canal|kanal",
        "analog(?:ue)?|input|winding|wdg|phasor|inst|prim(?:ary)?|sec(?:ondary)?|calc|rms",
        "[WXYZSTL]?PM",
    ),
    re.I,
)
_LINKING = re.compile(_words("d[aeiou]|of|i"))


def place_name(text: str) -> str:
    """Without the words that describe a signal."""
    words = FILLER.sub(" ", unicodedata.normalize("NFKC", text))
    return " ".join(words.split()).strip(" _-.:/*'()[]")


def bay_name(place: str) -> str:
    """The place, unless all that it names is an input of the recorder."""
    rest, inputs = _INPUT.subn(" ", place.replace("_", " "))
    rest = _LINKING.sub(" ", CORE.sub(" ", rest))
    # An input has its number, and perhaps a letter for its kind. A bare number may be a bay's.
    leftover = r"(?:[\W\d]|\b[IN]\b)*" if inputs else r"\W*"
    return "" if re.fullmatch(leftover, rest) else place
