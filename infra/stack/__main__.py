"""Kafka and InfluxDB on loopback. Data stays in .stack/ until that folder is deleted."""

import argparse
import subprocess
import sys
from collections.abc import Sequence

from infra.stack.downloads import StackError
from infra.stack.servers import INFLUX, KAFKA, Server

SERVERS = (KAFKA, INFLUX)


def up() -> int:
    """Starts what can be started, even if the other server cannot be had."""
    failed = False
    for server in SERVERS:
        try:
            if not server.answers():
                server.start()
                server.wait()
            print(f"{server.name} answers on {server.address}", flush=True)
        except StackError as error:
            print(f"{server.name} is not up: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def down(servers: Sequence[Server] = SERVERS) -> int:
    for server in servers:
        if server.stop():
            print(f"{server.name} stopped")
        elif server.answers():
            print(f"{server.name} on {server.address} was not started from here; left running")
    return 0


def run(command: Sequence[str]) -> int:
    """Runs it with whichever servers can be had, and leaves them as they were found."""
    absent = [server for server in SERVERS if not (server.is_running() or server.answers())]
    try:
        up()
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        print(error, file=sys.stderr)
        return 127
    finally:
        down(absent)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m infra.stack", description=__doc__)
    parser.add_argument("action", choices=["up", "down", "run"])
    parser.add_argument("command", nargs=argparse.REMAINDER, help="for `run`")
    args = parser.parse_args()
    if (args.action == "run") != bool(args.command):
        parser.error("`run` takes a command, and `up` and `down` take none")
    if args.action == "run":
        return run(args.command)
    return up() if args.action == "up" else down()


if __name__ == "__main__":
    sys.exit(main())
