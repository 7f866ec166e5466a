"""`zeroseq ingest`: one live source, into Kafka or straight to the embedded runner."""

import logging
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from processors.alerts import Alert
from streams.errors import SourceError
from streams.live.c37118.client import PmuClient
from streams.live.c37118.link import Address
from streams.live.destination import Destination, present_id
from streams.live.feed import SILENCE_S, follow
from streams.live.folder import SETTLE_S, WatchedFolder
from streams.live.sampled_values.interface import InterfaceReader
from streams.live.source import LiveSource
from streams.site_names import check_name
from streams.site_watch import SiteWatch
from zeroseq.commands import options
from zeroseq.commands.flag_types import seconds, within
from zeroseq.commands.long_running import start_logging, stop_on_signals

log = logging.getLogger(__name__)

_PMU, _INTERFACE, _FOLDER = "a PMU", "an interface", "a folder"
_KINDS = {"tcp": _PMU, "udp": _PMU, "sv": _INTERFACE}
_FLAGS = {
    "id": (_PMU,),
    "local_port": (_PMU,),
    "config_frame": (_PMU,),
    "sv_id": (_INTERFACE,),
    "silence": (_PMU, _INTERFACE),
    "once": (_FOLDER,),
    "settle": (_FOLDER,),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="tcp://HOST[:PORT] or udp://HOST[:PORT] for an IEEE C37.118 PMU, "
        "sv://INTERFACE for IEC 61850-9-2LE merging units, or a folder of recordings",
    )
    options.add_site(parser)
    options.add_substation(parser)
    options.add_broker(parser)
    options.add_store(parser)
    options.add_state_dir(parser)
    options.add_notifications(parser)
    parser.add_argument(
        "--silence",
        type=seconds,
        metavar="SECONDS",
        help=f"with --store, alert on a stream silent for this long (default: {SILENCE_S:g})",
    )
    pmu = parser.add_argument_group(_PMU).add_argument
    pmu("--id", type=within(int, 0, 0xFFFF), metavar="N", help="the stream's IDCODE (default: 1)")
    pmu(
        "--local-port",
        type=within(int, 1, 0xFFFF),
        metavar="PORT",
        help="the UDP port that it sends to",
    )
    pmu("--config-frame", type=int, choices=(2, 3), help="the one to ask for (default: 2)")
    parser.add_argument_group(_INTERFACE).add_argument(
        "--sv-id", action="append", metavar="ID", help="take only this merging unit; repeatable"
    )
    folder = parser.add_argument_group(_FOLDER).add_argument
    folder("--once", action="store_true", default=None, help="take what is there, and exit")
    folder(
        "--settle",
        type=seconds,
        metavar="SECONDS",
        help=f"a file is complete when unchanged for this long (default: {SETTLE_S:g})",
    )


def run(args: Namespace) -> int:
    kind = _kind_of(args.source)
    _check_flags(args, kind)
    source = None if kind == _FOLDER else _live_source(args, kind)
    with ExitStack() as opened:
        start_logging()
        destination = _destination(args, opened, recorded=source is None)
        stop = stop_on_signals()
        if source:
            follow(source, destination, stop, None if args.broker else args.silence or SILENCE_S)
            return 0
        folder = WatchedFolder(
            Path(args.source), destination, args.state_dir, args.settle or SETTLE_S
        )
        opened.callback(folder.close)
        (folder.take_once if args.once else folder.watch)(stop)
        return 1 if args.once and folder.has_failed else 0


def _kind_of(source: str) -> str:
    scheme, is_address, _ = source.partition("://")
    if is_address and scheme in _KINDS:
        return _KINDS[scheme]
    if source and Path(source).is_dir():
        return _FOLDER
    if Path(source).is_file():
        raise SourceError(f"{source}: a single file is for `zeroseq analyze` or `zeroseq replay`")
    raise SourceError(f"{source}: not a folder, nor tcp://HOST, udp://HOST or sv://INTERFACE")


def _check_flags(args: Namespace, kind: str) -> None:
    if bool(args.broker) == bool(args.store):
        raise SourceError("give either --store, to analyse here, or --broker, to feed Kafka")
    for name, kinds in _FLAGS.items():
        if getattr(args, name) is not None and kind not in kinds:
            flag = f"--{name.replace('_', '-')}"
            raise SourceError(f"{flag} is for {' or '.join(kinds)}, and {args.source} is {kind}")
    if args.broker and (args.webhook or args.silence or args.heartbeat):
        raise SourceError(
            "--webhook, --heartbeat and --silence need --store; with Kafka the workers alert"
        )
    if args.broker and args.state_dir and kind != _FOLDER:
        raise SourceError(
            "--state-dir needs --store or a folder; with Kafka the workers keep state"
        )


def _live_source(args: Namespace, kind: str) -> LiveSource:
    if kind == _INTERFACE:
        return InterfaceReader(args.source.removeprefix("sv://"), args.sv_id or ())
    return PmuClient(
        Address.parse(args.source),
        stream_id=args.id,
        local_port=args.local_port,
        config_frame=args.config_frame or 2,
    )


def _destination(args: Namespace, opened: ExitStack, *, recorded: bool) -> Destination:
    """Imports only the side that is used: the other takes most of a second to load."""
    watch = SiteWatch(args.site) if args.site else None
    site = watch.site if watch else None
    if site:  # Found out now, or a watched folder would set every file aside for it.
        check_name(args.substation, site, args.site)
    substation_id = present_id(args.substation, site)

    if args.broker:
        from streams.kafka.producer import Producer

        producer = opened.enter_context(Producer(args.broker, args.prefix, recorded=recorded))
        return Destination(producer, site, substation_id, watch=watch)

    from streams.service.service import Service

    def tell(alerts: list[Alert]) -> None:
        for alert in alerts:
            log.warning("%s: %s %s: %s", alert.substation, alert.rule, alert.status, alert.message)
        notifier.send(alerts)

    def problem() -> str | None:
        return (watch.problem if watch else None) or (service.problem if service else None)

    service = None
    notifier = opened.enter_context(options.open_notifier(args, args.source, problem))
    service = Service(site, args.store, tell, state_dir=args.state_dir, recorded=recorded)
    opened.callback(service.close)
    keeps_state = bool(args.state_dir)
    return Destination(service, site, substation_id, keeps_state, watch, service)
