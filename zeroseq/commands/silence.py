"""`zeroseq silence`: hold back notifications for a while; list silences, or end one."""

import json
from argparse import ArgumentParser, Namespace

from rich.console import Console

from processors.alerts import DANGERS_TO_LIFE, Rule
from streams.clock import to_datetime
from streams.documents import document
from streams.operator.desk import OperatorError
from streams.operator.silences import Silence
from streams.operator.wording import place_of
from zeroseq import api
from zeroseq.commands import options
from zeroseq.commands.flag_types import duration, moment_us
from zeroseq.commands.listing import silence_table, silenced_rules, utc

_ALL = "all"


def add_arguments(parser: ArgumentParser) -> None:
    options.add_store(parser, required=True)
    action = parser.add_mutually_exclusive_group(required=True).add_argument
    action("--for", dest="duration_s", type=duration, metavar="TIME", help="such as 90m, 4h or 2d")
    action("--list", action="store_true", help="list those that stand or are planned")
    action("--end", metavar="ID", help="end one early")
    parser.add_argument("--substation", metavar="ID", help="where")
    parser.add_argument("--feeder", metavar="ID", help="default: the whole substation")
    parser.add_argument(
        "--rule",
        action="append",
        choices=[*map(str, Rule), _ALL],
        metavar="RULE",
        help=f"only this rule, or {_ALL}; repeatable"
        f" (default: all but {' and '.join(sorted(DANGERS_TO_LIFE))})",
    )
    parser.add_argument(
        "--from", dest="start_us", type=moment_us, metavar="DATE", help="begin then, not now (UTC)"
    )
    options.add_signature(parser)
    options.add_json(parser)


def run(args: Namespace) -> int:
    if args.list:
        return _list(args)
    if args.end is not None:
        silence = api.end_silence(args.store, args.end, by=args.by)
        sentence = f"Silence {silence.id} ended at {utc(silence.end_us)} UTC."
    else:
        silence = _begin(args)
        sentence = (
            f"Silence {silence.id}: {place_of(silence)}, from {utc(silence.start_us)} to"
            f" {utc(silence.until_us)} UTC, holds back {silenced_rules(silence)}."
        )
    print(json.dumps(document(silence)) if args.json else sentence)
    return 0


def _begin(args: Namespace) -> Silence:
    if args.substation is None:
        raise OperatorError("--for needs --substation")
    return api.silence(
        args.store,
        args.substation,
        args.duration_s,
        feeder=args.feeder,
        rules=Rule if _ALL in (args.rule or ()) else args.rule or (),
        start=None if args.start_us is None else to_datetime(args.start_us),
        by=args.by,
        note=args.note,
    )


def _list(args: Namespace) -> int:
    silences = [
        silence
        for silence in api.silences(args.store)
        if args.substation in (None, silence.substation)
        and (None in (args.feeder, silence.feeder) or args.feeder == silence.feeder)
    ]
    if args.json:
        print(json.dumps({"silences": list(map(document, silences))}))
    else:
        Console().print(silence_table(silences) if silences else "No silences.")
    return 0
