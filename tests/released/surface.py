"""What a program may rely on, as lines of text. A later release may only add lines.

At a release, run this file there and keep its output as `surface.txt`.
"""

import argparse
import dataclasses
import enum
import importlib
import inspect
import tempfile
from pathlib import Path

import zeroseq
from dashboards.pages.server import create_app
from processors.alerts import Rule, Status
from processors.events import EventKind, Verdict
from processors.readings import COLUMNS
from processors.results import Results
from processors.site import Earthing, Feeder, MeasuringPoint
from processors.thresholds import Thresholds
from streams.analysis.report import RecordingReport
from streams.kafka.worker.metrics import Metrics
from streams.stores import open_store
from zeroseq.cli import COMMANDS

REACHED_THROUGH_OTHERS = (
    *(Rule, Status, EventKind, Verdict, Earthing),
    *(Feeder, MeasuringPoint, Thresholds, Results, RecordingReport),
)


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        module = importlib.import_module(f"zeroseq.commands.{command.replace('-', '_')}")
        module.add_arguments(parser)
        for number, action in enumerate(a for a in parser._actions if not a.option_strings):
            yield f"{command} argument {number} takes {action.nargs or 1}"
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"{command} {flag} takes {1 if action.nargs is None else action.nargs}"
                yield from (f"{command} {flag} {choice}" for choice in action.choices or ())
                if not action.required:
                    yield f"{command} {flag} is optional"


def routes():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "empty.db"))
        open_store(path).close()
        for route in create_app(path).router.routes():
            yield f"route {route.method} {route.resource.canonical}"


def metrics():
    names = (metric.name for metric in Metrics().registry.collect())
    return (f"metric {name}" for name in names if name.startswith("zeroseq"))


def columns():
    for table, names in COLUMNS.items():
        yield from (f"column {table} {number} {name}" for number, name in enumerate(names))


def parameters(name, function):
    for number, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) is number {number}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}) is optional"


def members(name, thing):
    if isinstance(thing, enum.EnumType):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        yield from parameters(name, thing)
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"{name}.{field.name}" for field in fields)
        for attribute, value in inspect.getmembers(thing):
            if not attribute.startswith("_"):
                yield f"{name}.{attribute}"
                if inspect.isfunction(value):
                    yield from parameters(f"{name}.{attribute}", value)
    elif inspect.isfunction(thing):
        yield from parameters(name, thing)


def names():
    for name in dir(zeroseq):
        yield f"zeroseq.{name}"
        yield from members(name, getattr(zeroseq, name))
    for kind in REACHED_THROUGH_OTHERS:
        yield from members(kind.__name__, kind)


def surface():
    return {*flags(), *routes(), *metrics(), *columns(), *names()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
