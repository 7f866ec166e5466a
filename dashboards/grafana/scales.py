"""How each quantity reads: its unit, its colours, and words for its codes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from grafana_foundation_sdk.builders.dashboard import DashboardLink
from grafana_foundation_sdk.models import dashboard as model

from dashboards.pages.wording import label
from processors.alerts import Rule, Status
from processors.events import PHASES, EventKind
from processors.floor_wording import GOOD_FLOOR_OHM, limit_words
from processors.readings import FLOOR_LIMITS, STATES
from processors.thresholds import Thresholds
from streams.stores.influx.schema import LEVELS

PATROL_RISK = 50
"""From here up, a feeder has an alert that calls for a patrol."""

_DEFAULTS = Thresholds()


@dataclass(frozen=True)
class Scale:
    """`colour` holds up to the first of `steps`, each of which is a value and its colour."""

    unit: str = "none"
    colour: str = "text"
    steps: Mapping[float, str] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)
    decimals: int | None = None
    least: float | None = None
    most: float | None = None

    def config(self) -> model.FieldConfig:
        steps = [model.Threshold(*step) for step in ((None, self.colour), *self.steps.items())]
        words = {
            code: model.ValueMappingResult(word, self._colour_of(code))
            for code, word in self.words.items()
        }
        return model.FieldConfig(
            unit=self.unit,
            decimals=self.decimals,
            min_val=self.least,
            max_val=self.most,
            thresholds=model.ThresholdsConfig(model.ThresholdsMode.ABSOLUTE, steps),
            mappings=[model.ValueMap(words)] if words else None,
        )

    def properties(
        self, link: DashboardLink | None = None, unknown: str = ""
    ) -> list[model.DynamicConfigValue]:
        """The same, for one field of a panel. An `unknown` value is neither green nor red."""
        config = self.config()
        if unknown:
            mapping = special(model.SpecialValueMatch.NULL, unknown)
            config.mappings = [*(config.mappings or ()), mapping]
        return overriding(config.to_json() | {"links": link and [link.build()]})

    def _colour_of(self, code: str) -> str | None:
        return self.steps.get(float(code), self.colour) if self.steps else None


def special(match: model.SpecialValueMatch, word: str) -> model.SpecialValueMap:
    result = model.ValueMappingResult(word, "gray")
    return model.SpecialValueMap(model.DashboardSpecialValueMapOptions(match, result))


def overriding(values: Mapping[str, object]) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(k, value) for k, value in values.items() if value is not None]


def _numbered(words: Iterable[str]) -> dict[str, str]:
    return {str(number): word for number, word in enumerate(words)}


TEXT = Scale("string")
"""Any other unit would show a feeder named 007 as 7."""
COUNT = Scale("locale", decimals=0, least=0)
AMPERES = Scale("amp", least=0)
VOLTS = Scale("volt", least=0)
HERTZ = Scale("hertz")
PERCENT = Scale("percent", decimals=1, least=0)
SHARE = Scale("percentunit", decimals=0, least=0, most=1)
SECONDS = Scale("s", least=0)
OHMS = Scale("ohm")
SIEMENS = Scale("si:S")
KILOMETRES = Scale("suffix:km", decimals=1)
PER_UNIT = Scale("suffix:pu")
MOMENT = Scale("dateTimeAsIso")
AGO = Scale("dateTimeFromNow")

RISK = Scale("none", "green", {30: "yellow", PATROL_RISK: "orange", 80: "red"}, {}, 0, 0, 100)
RESISTANCE = Scale(
    "ohm",
    "red",
    {
        _DEFAULTS.breakdown_resistance_ohm: "red",
        _DEFAULTS.incipient_urgent_resistance_ohm: "orange",
        GOOD_FLOOR_OHM: "yellow",
    },
)
NEUTRAL_VOLTAGE = Scale(
    "percent",
    "green",
    {_DEFAULTS.incipient_u0_percent: "yellow", _DEFAULTS.fault_u0_percent: "red"},
    least=0,
)
DISSIPATION = Scale("percent", "green", {_DEFAULTS.dissipation_percent: "orange"}, least=0)
DETUNING = Scale(
    "percent",
    "yellow",
    {-_DEFAULTS.coil_detuning_percent: "green", _DEFAULTS.coil_detuning_percent: "yellow"},
)
PROSPECTIVE_CURRENT = Scale("amp", "green", {_DEFAULTS.prospective_current_a: "yellow"}, least=0)
COMPLETENESS = Scale("percent", "red", {90: "yellow", 99: "green"}, decimals=1, least=0, most=100)
LAG = Scale("s", "green", {10: "yellow", 60: "red"}, least=0)

STATE = Scale("none", "green", {1: "yellow", 2: "orange", 3: "red"}, _numbered(map(label, STATES)))
PHASE = Scale(words=_numbered(PHASES))
WATCHED = Scale("none", "text", {1: "yellow"}, _numbered(("No", "Watched")))
FLOOR_LIMIT = Scale(words=_numbered(map(limit_words, FLOOR_LIMITS)))
LEVEL = Scale(
    "none",
    "green",
    {LEVELS[Status.RAISED]: "orange", LEVELS[Status.ESCALATED]: "red"},
    {str(level): label(status) for status, level in LEVELS.items()},
)
RULE = Scale("string", words={rule: label(rule) for rule in Rule})
KIND = Scale("string", words={kind: label(kind) for kind in EventKind})


def trouble(colour: str) -> Scale:
    """A count that should be zero."""
    return Scale("locale", "green", {1: colour}, decimals=0)
