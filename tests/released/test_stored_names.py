"""State is saved under its fields' names, so renaming one would silently lose what users stored."""

from pathlib import Path

from msgspec import inspect

from processors.timelines.core import BusbarState
from streams.kafka.worker.busbars.saved_busbar import SavedBusbar

STORED = Path(__file__).with_name("stored-names.txt")


def kinds(node, seen):
    """Every dataclass that saved state can hold, with its fields."""
    if isinstance(node, inspect.DataclassType):
        if node.cls in seen:
            return
        seen.add(node.cls)
        yield f"{node.cls.__name__}: {' '.join(field.name for field in node.fields)}"
    parts = node if isinstance(node, tuple) else ()
    if isinstance(node, inspect.Type | inspect.Field):
        parts = [getattr(node, name) for name in node.__struct_fields__]
    for part in parts:
        yield from kinds(part, seen)


def test_the_names_in_saved_state_are_those_on_record():
    now = sorted(kinds(inspect.multi_type_info([BusbarState, SavedBusbar]), set()))

    assert now == STORED.read_text().splitlines(), "a rename or removal needs a migration"
