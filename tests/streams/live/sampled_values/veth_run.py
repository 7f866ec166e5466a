"""Run in a network namespace of its own: two merging units on one end of a veth pair, and
`zeroseq ingest` with the given arguments on the other.
"""

import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from tests.streams.live.merging_units import asdu, ethernet, frame, mains

RATE, PER_FRAME, SECONDS = 4000, 8, 3


def main(arguments):
    assert not subprocess.check_output(["ip", "link", "show", "up"]), "not a new namespace"
    for words in ("add unit type veth peer name relay", "set unit up", "set relay up"):
        subprocess.run(["ip", "link", *words.split()], check=True)
    one_second = [
        [
            ethernet(
                frame(*(asdu(n, mains(n), sv_id=sv_id) for n in range(at, at + PER_FRAME))), *vlans
            )
            for sv_id, vlans in (("F1", ()), ("F2", (5,)))
        ]
        for at in range(0, RATE, PER_FRAME)
    ]
    ingest = subprocess.Popen([sys.executable, "-m", "zeroseq", "ingest", "sv://relay", *arguments])
    while "88ba" not in Path("/proc/net/packet").read_text() and ingest.poll() is None:
        time.sleep(0.05)
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind(("unit", 0))
        first = int(time.time() * RATE / PER_FRAME)
        for tick in range(first, first + SECONDS * len(one_second)):
            time.sleep(max(0, tick * PER_FRAME / RATE - time.time()))
            for packet in one_second[tick % len(one_second)]:
                wire.send(packet)
    time.sleep(0.5)
    ingest.send_signal(signal.SIGTERM)
    return ingest.wait(30)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
