"""What an operator can do, checked once for the command line, Python and the pages."""

import getpass
import re
import secrets
from collections.abc import Iterable
from dataclasses import replace
from enum import StrEnum
from typing import TypeVar

from processors.alerts import Alert, Outcome, Rule
from processors.blocks import CloseAlert
from processors.errors import ZeroseqError
from processors.readings import Table
from processors.site import BUS
from processors.units import DAY_S, DAY_US, SECOND_US
from streams.clock import now_us
from streams.operator.acts import Act, ActKind, with_acts
from streams.operator.silences import USUAL_RULES, Silence
from streams.stores.store import Selection, Store
from streams.text import suggestion

MAX_NAME_CHARACTERS = 200
MAX_NOTE_CHARACTERS = 4000
LONGEST_SILENCE_DAYS = 90
"""Longer than any planned outage, so that a slip of the finger cannot mute a feeder for years."""

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_Choice = TypeVar("_Choice", bound=StrEnum)


class OperatorError(ZeroseqError):
    """What an operator asked for names nothing in the store, or is past a limit."""


def acknowledge(
    store: Store, alert_id: str, *, by: str | None = None, note: str | None = None
) -> Alert:
    """Say that someone is dealing with an alert. That ends its reminders."""
    return _act_on(store, alert_id, ActKind.ACKNOWLEDGE, None, by, note)


def close(
    store: Store, alert_id: str, outcome: str, *, by: str | None = None, note: str | None = None
) -> Alert:
    """End an alert with what was found. Closing it again corrects the outcome."""
    return _act_on(store, alert_id, ActKind.CLOSE, _one_of(Outcome, outcome), by, note)


def reset_baseline(
    store: Store,
    substation: str,
    feeder: str | None = None,
    *,
    by: str | None = None,
    note: str | None = None,
) -> Act:
    """Order a feeder (None: every feeder) to be taken as healthy as it stands."""
    _check_place(store, substation, feeder)
    act = Act(
        kind=ActKind.RESET_BASELINE,
        substation=substation,
        feeder=feeder,
        at_us=now_us(),
        by=_name(by),
        note=_note(note),
    )
    store.write_act(act)
    return act


def silence(
    store: Store,
    substation: str,
    duration_s: float,
    *,
    feeder: str | None = None,
    rules: Iterable[str] = (),
    start_us: int | None = None,
    by: str | None = None,
    note: str | None = None,
) -> Silence:
    """Hold back notifications of these rules; with none, of all but the dangers to life."""
    if not 1 <= duration_s <= LONGEST_SILENCE_DAYS * DAY_S:
        raise OperatorError(f"a silence lasts from a second to {LONGEST_SILENCE_DAYS} days")
    start_us = now_us() if start_us is None else start_us
    until_us = start_us + round(duration_s * SECOND_US)
    if until_us <= now_us() or start_us > now_us() + 366 * DAY_US:
        raise OperatorError("a silence must end in the future, and begin within a year")
    named = {_one_of(Rule, rule) for rule in rules}
    _check_place(store, substation, feeder)
    made = Silence(
        id=secrets.token_hex(4),
        substation=substation,
        feeder=feeder,
        rules=tuple(rule for rule in Rule if rule in named) or USUAL_RULES,
        start_us=start_us,
        until_us=until_us,
        by=_name(by),
        note=_note(note),
    )
    store.write_silence(made)
    return made


def end_silence(store: Store, silence_id: str, *, by: str | None = None) -> Silence:
    """One that is already over stays as it is."""
    found = next((one for one in store.silences() if one.id == silence_id.strip()), None)
    if found is None:
        raise OperatorError(f"there is no silence {silence_id[:60]!r}")
    if found.end_us > now_us():
        found = replace(found, ended_us=now_us(), ended_by=_name(by))
        store.write_silence(found)
    return found


def _act_on(
    store: Store,
    alert_id: str,
    kind: ActKind,
    outcome: Outcome | None,
    by: str | None,
    note: str | None,
) -> Alert:
    by, note = _name(by), _note(note)
    if (alert := store.alert(alert_id.strip())) is None:
        raise OperatorError(f"there is no alert {alert_id[:60]!r}")
    # The clocks of two operators may disagree, and what was done later must count as later.
    earlier = (act.at_us + 1 for act in store.acts(alert.substation) if act.alert_id == alert.id)
    act = Act(
        kind=kind,
        substation=alert.substation,
        feeder=alert.feeder,
        at_us=max([now_us(), *earlier]),
        by=by,
        note=note,
        alert_id=alert.id,
        closure=CloseAlert(*alert.key[1:], outcome) if outcome else None,
    )
    store.write_act(act)
    return with_acts([alert], [act])[0]


def _check_place(store: Store, substation: str, feeder: str | None) -> None:
    """A mistyped name must not pass for done."""
    fleet = {known.id: known for known in store.substations(retired=True)}
    alerts = store.alerts(Selection(substation=substation))
    if substation not in fleet and not alerts:
        raise OperatorError(f"there is no substation {substation!r}{suggestion(substation, fleet)}")
    if feeder in (None, BUS):
        return
    feeders = {alert.feeder for alert in alerts if alert.feeder}
    feeders |= {known.id for known in fleet[substation].feeders} if substation in fleet else set()
    if feeder not in feeders:
        feeders |= {row.feeders[0] for row in store.latest(Table.FEEDER, substation)}
    if feeder not in feeders:
        raise OperatorError(f"{substation} has no feeder {feeder!r}{suggestion(feeder, feeders)}")


def _one_of(choices: type[_Choice], text: str) -> _Choice:
    try:
        return choices(text)
    except ValueError:
        raise OperatorError(f"{text!r} is none of {', '.join(choices)}") from None


def _name(by: str | None) -> str:
    """With none given, the user who is logged in."""
    try:
        name = " ".join(_text(by or "").split()) or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        name = "unknown"
    if len(name) > MAX_NAME_CHARACTERS:
        raise OperatorError(f"a name has at most {MAX_NAME_CHARACTERS} characters")
    return name


def _note(note: str | None) -> str | None:
    if len(note or "") > MAX_NOTE_CHARACTERS:
        raise OperatorError(f"a note has at most {MAX_NOTE_CHARACTERS} characters")
    return _text(note or "").strip() or None


def _text(typed: str) -> str:
    """Without what would steer a terminal, and without bytes that were not UTF-8."""
    lines = typed.encode(errors="replace").decode().replace("\r\n", "\n")
    return _CONTROLS.sub(" ", lines)
