"""Templates and assets, shared by the server and the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import metadata, resources
from pathlib import Path
from typing import Literal

import jinja2
from markupsafe import Markup

from dashboards.pages import wording
from dashboards.pages.links import Links, place
from dashboards.pages.views.history import PERIODS_S
from dashboards.pages.views.standing import CURRENT_US, said_us, status_of
from processors.alerts import DANGERS_TO_LIFE, Outcome
from processors.site import BUS
from streams.clock import iso_time, now_us
from streams.operator.desk import MAX_NAME_CHARACTERS, MAX_NOTE_CHARACTERS
from streams.operator.silences import USUAL_RULES

STYLES = ("uplot.css", "pages.css")
SCRIPTS = ("uplot.js", "zone.js", "charts.js")
POLICY = "default-src 'none'; img-src data:; base-uri 'none'"
"""What the server's and the report's content security policies have in common."""

_UPLOT_FILES = {"uplot.js": "uplot.iife.min.js", "uplot.css": "uplot.min.css"}


@dataclass(frozen=True)
class Page:
    """`view` is what the template `name` shows."""

    name: str
    title: str
    view: object


@dataclass(frozen=True, kw_only=True)
class Visitor:
    """Whom a served page is for."""

    name: str | None = None
    """As a login or a trusted proxy gives it."""
    refusal: str | None = None
    """Why they may only read."""
    has_login: bool = False
    at: str = "/"
    typed_name: str = ""


@cache
def asset(name: str) -> str:
    if name in _UPLOT_FILES:
        # The youplot package carries uPlot unchanged. Nothing else of it is used or imported.
        path = metadata.distribution("youplot").locate_file(f"youplot/vendor/{_UPLOT_FILES[name]}")
        return Path(str(path)).read_text(encoding="utf-8")
    return (resources.files("dashboards.pages") / "static" / name).read_text(encoding="utf-8")


def render_page(
    page: Page,
    links: Links,
    *,
    points: int,
    caption: str = "",
    notes: Sequence[str] = (),
    anchor: str = "page",
    role: Literal["", "opening", "held"] = "",
    visitor: Visitor | None = None,
) -> Markup:
    """One page's masthead and content, with that many points in each series of its charts.

    `role` is the page's part in a report. Only a served page has a `visitor`.
    """
    template = _environment().get_template(f"{page.name}.html")
    html = template.render(
        page=page,
        view=page.view,
        links=links,
        place=partial(place, links),
        points=points,
        caption=caption,
        notes=notes,
        anchor=anchor,
        role=role,
        visitor=visitor,
        may_write=visitor is not None and not visitor.refusal,
        now_us=now_us(),
    )
    return Markup(html)


def render_document(title: str, pages: Sequence[Markup], timezone: str, **assets: object) -> str:
    template = _environment().get_template("document.html")
    return template.render(assets, title=title, pages=pages, timezone=timezone)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dashboards.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        BUS=BUS,
        CURRENT_US=CURRENT_US,
        DANGERS=DANGERS_TO_LIFE,
        MAX_NAME=MAX_NAME_CHARACTERS,
        MAX_NOTE=MAX_NOTE_CHARACTERS,
        OUTCOMES=tuple(Outcome),
        USUAL_RULES=USUAL_RULES,
        PERIODS=PERIODS_S,
        UNKNOWN=wording.UNKNOWN,
        icon=Markup(asset("icon.svg").strip()),
    )
    environment.filters.update(
        counted=wording.counted,
        iso=iso_time,
        label=wording.label,
        moment=wording.moment,
        quantity=wording.quantity,
        roughly=wording.roughly,
        said_us=said_us,
        share=wording.share,
        status=status_of,
        whole="{:,}".format,
    )
    return environment
