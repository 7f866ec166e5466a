"""Which entries of a site file a name given by the user stands for."""

from pathlib import Path

from processors.site import Site
from streams.errors import SiteError
from streams.text import suggestion


def is_section_of(substation_id: str, name: str) -> bool:
    """`north-2` and `north B` are bus sections of `north`. `northgate` is not."""
    return substation_id.casefold().startswith(tuple(name.casefold() + mark for mark in "-_ /."))


def ids_meant_by(name: str | None, site: Site) -> list[str]:
    """The entry that has or had that name, and its bus sections. With no name, all."""
    return [
        id
        for id, entry in site.items()
        if not name
        or name.casefold() in (id.casefold(), (entry.formerly or "").casefold())
        or is_section_of(id, name)
    ]


def check_name(name: str | None, site: Site, site_file: Path) -> None:
    if name and not ids_meant_by(name, site):
        raise SiteError(f"{site_file} has no substation {name!r}{suggestion(name, site)}")
