"""The `zeroseq` command. It imports only the command asked for, so that it starts quickly."""

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

import zeroseq
from zeroseq.shadowing import shadowed

COMMANDS = {
    "analyze": "diagnose recordings",
    "inspect": "show what is in a file, and which channel is taken for what",
    "demo": "run a simulated fleet through the pipeline",
    "serve": "serve the built-in pages",
    "events": "list stored events and alerts",
    "alert": "list, acknowledge and close alerts",
    "silence": "hold back notifications, as for planned work",
    "notify-test": "send a test notification",
    "stats": "long-term statistics of faults, and of how alerts turned out",
    "ingest": "connect PMUs, merging units or a folder of recordings",
    "replay": "send recordings into Kafka",
    "worker": "process the fleet's Kafka topics",
    "reset-baseline": "declare a feeder healthy after a repair",
    "simulate": "write simulated recordings, or feed them to the pipeline",
    "train": "train the distance networks for a substation",
    "provision": "set up Grafana and InfluxDB",
}


def main(argv: Sequence[str] | None = None) -> int:
    if problem := shadowed():
        print(f"zeroseq: {problem}", file=sys.stderr)
        return 1
    # Our matrices are small: BLAS threads only add spinning, and we scale by processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal's code page may have no Ω
    words = list(sys.argv[1:] if argv is None else argv)
    gc.disable()  # The command is imported now, which makes many objects and no garbage.
    try:
        args = _parser(chosen=words[0] if words else None).parse_args(words)
    finally:
        gc.enable()
    try:
        return int(args.run(args))
    except zeroseq.ZeroseqError as error:
        print(f"zeroseq: {error}", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"zeroseq: {place}{error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="zeroseq", description=zeroseq.__doc__)
    parser.add_argument("--version", action="version", version=f"zeroseq {zeroseq.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == chosen:
            module = importlib.import_module(f"zeroseq.commands.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
