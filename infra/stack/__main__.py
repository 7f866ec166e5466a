"""`python -m infra.stack up|down`. Data stays in .stack/ until that folder is deleted."""

import argparse
import sys

from infra.stack.downloads import StackError
from infra.stack.servers import INFLUX, KAFKA

SERVERS = (KAFKA, INFLUX)


def up() -> int:
    """Starts what can be started, even if the other server cannot be had."""
    failed = False
    for server in SERVERS:
        try:
            if not server.answers():
                server.start()
                server.wait()
            print(f"{server.name} answers on {server.address}")
        except StackError as error:
            print(f"{server.name} is not up: {error}", file=sys.stderr)
            failed = True
    return int(failed)


def down() -> int:
    for server in SERVERS:
        if server.stop():
            print(f"{server.name} stopped")
        elif server.answers():
            print(f"{server.name} on {server.address} was not started from here; left running")
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m infra.stack", description=__doc__)
    parser.add_argument("action", choices=["up", "down"])
    sys.exit(up() if parser.parse_args().action == "up" else down())
