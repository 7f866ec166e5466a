"""`zeroseq inspect`: what is in a file, and which channel is taken for what."""

import json
from argparse import ArgumentParser, Namespace
from itertools import groupby
from pathlib import Path

from rich.console import Console
from rich.table import Table

from processors.site import Substation
from streams.errors import SiteError
from streams.files.sources import Source
from streams.inspection import Document, describe
from streams.recordings import open_recordings
from streams.site_file import load_site, site_toml
from zeroseq.commands import options

_STARTER_NOTE = """\
# A starter site file from `zeroseq inspect`. Check the channels, then add what you know:
#   to a substation: nominal_kv = 20.0, earthing = "isolated", "compensated", "resistor" or "solid"
#   to a feeder: capacitive_a, length_km, l1_mh_per_km and l0_mh_per_km

"""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="COMTRADE, CSV, a zip of these, or a packet capture"
    )
    options.add_site(parser)
    options.add_substation(parser)
    parser.add_argument(
        "--write-site", type=Path, metavar="FILE", help="write a starter site file (a new file)"
    )
    options.add_json(parser)


def run(args: Namespace) -> int:
    if Path(args.file).is_dir():
        Source(Path(args.file)).fail("it is a folder; give one of the recordings in it")
    site = load_site(args.site) if args.site else None
    busbars = open_recordings(args.file, site, args.substation)
    documents = [describe(list(own)) for _, own in groupby(busbars, lambda busbar: id(busbar.raw))]
    if args.write_site:
        _write_starter(args.write_site, [busbar.substation for busbar in busbars])
    if args.json:
        # The first recording's fields also stand at the top: most files hold only one.
        print(json.dumps({"schema": 1, **documents[0], "recordings": documents}, indent=2))
        return 0
    console = Console(markup=False, highlight=False, emoji=False)
    for document in documents:
        _show(console, document)
    if args.write_site:
        console.print(f"Wrote {args.write_site}. Check it, then pass it with --site.")
    return 0


def _write_starter(path: Path, substations: list[Substation]) -> None:
    distinct = {substation.id: substation for substation in substations}
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_STARTER_NOTE + site_toml(distinct.values()))
    except FileExistsError:
        raise SiteError(f"{path} exists already, and is left as it is; name a new file") from None


def _show(console: Console, document: Document) -> None:
    pace = f"samples at {document['rate_hz']:g} Hz" if document["rate_hz"] else "frames"
    console.print(document["path"], style="bold", soft_wrap=True)
    console.print(f"{document['format']}, from {', '.join(document['substations'])}")
    console.print(
        f"{document['samples']:,} {pace}, {document['duration_s']:g} s from {document['start']}\n"
    )
    shown = [each for each in document["channels"] if each["role"] or not each["status"]]
    console.print(_channel_table(shown, several=len(document["substations"]) > 1))
    if hidden := len(document["channels"]) - len(shown):
        console.print(f"and {hidden} status channels that are not used", style="dim")
    console.print()
    for warning in document["warnings"]:
        console.print(warning, style="yellow")


def _channel_table(channels: list[Document], several: bool) -> Table:
    table = Table(box=None, pad_edge=False)
    for heading in ("Channel", "RMS", "Unit", "Taken for", "Of", "Scale"):
        table.add_column(heading, justify="right" if heading == "RMS" else "left", overflow="fold")
    for channel in channels:
        has_role = channel["feeder"] is not None
        place = [channel["substation"] if several else None, channel["feeder"], channel["point"]]
        table.add_row(
            channel["name"],
            "" if channel["rms"] is None or channel["status"] else f"{channel['rms']:g}",
            channel["unit"],
            channel["role"] if has_role else "THD only" if channel["role"] else "not used",
            " / ".join(filter(None, place)) if has_role else "",
            "" if channel["scale"] in (None, 1) else f"{channel['scale']:.4g}",
            style=None if has_role else "dim",
        )
    return table
