"""`zeroseq simulate`: a simulated fleet into files, a store, or Kafka."""

import math
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from processors.blocks import EndOfRecording
from processors.site import Earthing, Site
from processors.units import DAY_S, SECOND_US
from streams.clock import iso_time
from streams.simulator import (
    CASES,
    SCENARIOS,
    VIEWS,
    Fleet,
    Network,
    Scenario,
    ScenarioError,
    earthings_of,
)
from streams.simulator.builders import NAMEPLATE_ERROR, network_of, random_network
from streams.simulator.fleets.export import write_files, write_site
from streams.simulator.fleets.pacing import in_real_time
from streams.sink import Sink
from streams.site_file import load_site
from zeroseq.commands import options
from zeroseq.commands.flag_types import duration, simulated_moment_us, within
from zeroseq.commands.long_running import stop_on_signals

_FLUSH_S = 1.0


def add_arguments(parser: ArgumentParser) -> None:
    what = parser.add_argument_group("what").add_argument
    what(
        "--scenario",
        choices=SCENARIOS,
        default=SCENARIOS[0],
        metavar="NAME",
        help="one of %(choices)s (default: %(default)s)",
    )
    what("--substations", type=within(int, 1, 10_000), metavar="N", help="how many (default: 3)")
    what("--earthing", choices=[e.value for e in Earthing], help="of them all (default: drawn)")
    what("--seed", type=within(int, 0, 2**32), default=1, metavar="N", help="(default: 1)")
    what(
        "--frame-rate",
        type=within(float, 0.1, 100),
        default=Scenario.frame_hz,
        metavar="HZ",
        help="of phasors (default: %(default)s)",
    )
    what(
        "--sample-rate",
        type=within(float, 1000, 100_000),
        default=Scenario.rate_hz,
        metavar="HZ",
        help="of waveforms (default: %(default).0f)",
    )
    what(
        "--view",
        choices=VIEWS,
        default=Scenario.view,
        metavar="NAME",
        help="what a waveform scenario's recorder sees: one of %(choices)s (default: %(default)s)",
    )
    options.add_site(parser)

    when = parser.add_argument_group("when").add_argument
    when("--duration", type=duration, metavar="TIME", help="such as 90s, 12h or 3d")
    when(
        "--start",
        type=simulated_moment_us,
        metavar="DATE",
        help="ISO 8601 (default: so as to end now)",
    )
    when("--realtime", action="store_true", help="keep to the clock; endless with no --duration")
    when("--backfill", type=duration, metavar="TIME", help="with --realtime, start that long ago")

    where = parser.add_argument_group("where, besides --store or --broker").add_argument
    where("--out", type=Path, metavar="DIR", help="write recordings, site.toml and truth.json")
    where("--write-site", type=Path, metavar="FILE", help="write the site file that workers need")
    options.add_store(parser)
    options.add_broker(parser)


def run(args: Namespace) -> int:
    _check_flags(args)
    networks = _networks(args)
    site = {network.id: network.nameplate for network in networks}
    scenario = _scenario(args)
    fleets = scenario.fleets(networks)
    if args.write_site:
        write_site(args.write_site, site.values())
    size = f"{len(site)} simulated substation{'s' * (len(site) > 1)}"
    if args.out:
        write_files(args.out, fleets)
        print(f"Wrote {size} to {args.out}; truth.json says what happened. Next:")
        print(f"  zeroseq analyze {args.out} --site {args.out / 'site.toml'}")
    elif args.store or args.broker:
        with ExitStack() as opened:
            sink = _sink(args, site, opened)
            print(f"Sending {size}, from {iso_time(scenario.start_us)}", flush=True)
            (_send_in_real_time if args.realtime else _send)(fleets, sink)
            for substation in site:
                sink.send(substation, EndOfRecording())
    return 0


def _check_flags(args: Namespace) -> None:
    destinations = sum(map(bool, (args.out, args.store, args.broker)))
    if destinations > 1 or not (destinations or args.write_site):
        raise ScenarioError("give one of --out, --store and --broker, or --write-site alone")
    if args.site and (args.substations or args.earthing):
        raise ScenarioError("--site gives the substations: leave out --substations and --earthing")
    if args.realtime and (args.out or args.start is not None):
        raise ScenarioError("--realtime starts now and feeds the pipeline: no --start, no --out")
    if args.view != Scenario.view and args.scenario not in CASES:
        raise ScenarioError(f"--view needs a scenario of waveforms, which {args.scenario} is not")
    if args.backfill and not args.realtime:
        raise ScenarioError("--backfill needs --realtime")


def _networks(args: Namespace) -> list[Network]:
    """Each has its own seed, so a fleet keeps its substations when more are added."""
    first = args.seed << 20
    if args.site:
        substations = enumerate(load_site(args.site).values(), first)
        return [network_of(s, seed, error=NAMEPLATE_ERROR) for seed, s in substations]
    fitting = (
        (Earthing.COMPENSATED,) if args.scenario == "retuning" else earthings_of(args.scenario)
    )
    earthing = args.earthing or (fitting[0] if len(fitting) == 1 else None)
    return [
        random_network(first + n, id=f"sim-{n + 1:03}", earthing=earthing)
        for n in range(args.substations or 3)
    ]


def _scenario(args: Namespace) -> Scenario:
    now_s, duration_s = time.time() // 1, args.duration
    if args.realtime:
        start_s = now_s - (args.backfill or 0)
        duration_s = (args.backfill or 0) + (duration_s or math.inf)
    else:
        start_s = now_s - (duration_s or (60 if args.scenario in CASES else DAY_S))
    return Scenario(
        name=args.scenario,
        start_us=round(start_s) * SECOND_US if args.start is None else args.start,
        duration_s=duration_s,
        frame_hz=args.frame_rate,
        rate_hz=args.sample_rate,
        view=args.view,
    )


def _sink(args: Namespace, site: Site, opened: ExitStack) -> Sink:
    """Imports only the side that is used: the other takes most of a second to load."""
    if args.broker:
        from streams.kafka.producer import Producer

        return opened.enter_context(Producer(args.broker, args.prefix, recorded=not args.realtime))

    from streams.runner import EmbeddedRunner
    from streams.stores import open_store

    store = opened.enter_context(closing(open_store(args.store)))
    return opened.enter_context(closing(EmbeddedRunner(site, store, wait_for_store=args.realtime)))


def _send(fleets: Iterable[Fleet], sink: Sink) -> None:
    for fleet in fleets:
        for substation, block in fleet.blocks():
            sink.send(substation, replace(block, recorded=True))


def _send_in_real_time(fleets: Iterable[Fleet], sink: Sink) -> None:
    """Being stopped is how an endless run ends well, so a signal lets the block in hand finish."""
    stop, flushed_s = stop_on_signals(), time.monotonic()

    def flush_and_sleep(seconds: float) -> None:
        nonlocal flushed_s
        wake_s = time.monotonic() + seconds
        if wake_s - flushed_s > _FLUSH_S:
            sink.flush()
            flushed_s = time.monotonic()
        stop.wait(wake_s - time.monotonic())

    for fleet in fleets:
        for substation, block in in_real_time(fleet, sleep=flush_and_sleep):
            if stop.is_set():
                return
            sink.send(substation, block)
