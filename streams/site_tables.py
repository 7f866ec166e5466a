"""The tables of a site file, with errors that name the place, the key and the likely intent."""

import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from streams.errors import SiteError
from streams.text import decode, suggestion

MAX_SITE_BYTES = 64 << 20

Ranges = Mapping[str, tuple[float, float]]
"""The lowest and highest value of each number."""


@dataclass(frozen=True)
class TomlTable:
    """A TOML table that knows where it is, for the sake of errors."""

    entries: dict[str, Any]
    place: str

    def fail(self, reason: str) -> NoReturn:
        raise SiteError(f"{self.place}: {reason}")

    def allow(self, *keys: str) -> None:
        for key in self.entries:
            if key not in keys:
                hint = suggestion(key, keys) or f"; the keys here are {', '.join(keys)}"
                self.fail(f"unknown key {key!r}{hint}")

    @property
    def id(self) -> str:
        return self.text("id") or self.fail("'id' is missing")

    def text(self, key: str) -> str | None:
        value = self.entries.get(key)
        if value is None:
            return None
        if not isinstance(value, str) or not value.strip() or re.search(r"[\x00-\x1f]", value):
            self.fail(f"{key!r} must be one line of text in quotes, not {value!r}")
        return value.strip()

    def choice(self, key: str, choices: Collection[str]) -> str | None:
        value = self.text(key)
        if value and value.lower() not in choices:
            hint = suggestion(value, choices)
            self.fail(f"{key!r} must be one of {', '.join(choices)}, not {value!r}{hint}")
        return value and value.lower()

    def flag(self, key: str) -> bool:
        value = self.entries.get(key, False)
        if not isinstance(value, bool):
            self.fail(f"{key!r} must be true or false, without quotes, not {value!r}")
        return value

    def numbers(self, ranges: Ranges) -> dict[str, Any]:
        found = {key: value for key, value in self.entries.items() if key in ranges}
        for key, value in found.items():
            low, high = ranges[key]
            if isinstance(value, bool) or not isinstance(value, int | float):
                self.fail(f"{key!r} must be a number without quotes or unit, not {value!r}")
            if not low <= value <= high:
                self.fail(f"{key!r} must be from {low:g} to {high:g}, not {value}")
        return found

    def child(self, key: str) -> "TomlTable":
        entries = self.entries.get(key, {})
        if not isinstance(entries, dict):
            self.fail(f"{key!r} must be a table, such as {key} = {{ key = value }}")
        return TomlTable(entries, f"{self.place}, {key}")

    def children(self, key: str) -> list["TomlTable"]:
        items = self.entries.get(key, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            self.fail(f"each {key} needs a heading in double brackets, [[...]]")
        tables = [
            TomlTable(item, f"{self.place}, {key} {item.get('id', number)!r}")
            for number, item in enumerate(items, 1)
        ]
        for table in tables:
            if "id" not in table.entries:
                misspelt = [word for word in table.entries if word.lower() in ("id", "name")]
                table.fail("'id' is missing" + "".join(f" (not {word!r})" for word in misspelt))
        for name, count in Counter(table.id for table in tables).items():
            if count > 1:
                self.fail(f"{count} {key}s have the id {name!r}")
        return tables


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SITE_BYTES + 1)
    except OSError as error:
        raise SiteError(f"{path}: {error.strerror}") from error
    if len(data) > MAX_SITE_BYTES:
        raise SiteError(f"{path}: larger than the limit of {MAX_SITE_BYTES >> 20} MB")
    try:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", decode(data)).rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        raise SiteError(f"{path}: not valid TOML: {error}") from error
