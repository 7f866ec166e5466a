"""Small captures made to order, and tshark's reading of any capture."""

import shutil
import subprocess

import dpkt
import pytest


def write_capture(path, packets, *, writer=dpkt.pcap.Writer, **options):
    """`packets` are frames, or pairs of an arrival time and a frame."""
    with path.open("wb") as file:
        capture = writer(file, snaplen=65535, **options)
        for number, packet in enumerate(packets):
            arrival_s, frame = packet if isinstance(packet, tuple) else (1.7e9 + number, packet)
            capture.writepkt(frame, arrival_s)
    return path


def ip(content, protocol, **fields):
    packet = dpkt.ip.IP(src=b"\x7f\0\0\2", dst=b"\x7f\0\0\1", p=protocol, data=content, **fields)
    return bytes(dpkt.ethernet.Ethernet(data=packet))


def tcp(sequence, content=b"", flags=dpkt.tcp.TH_ACK, port=4712):
    segment = dpkt.tcp.TCP(sport=port, dport=50000, seq=sequence % 2**32, flags=flags, data=content)
    return ip(segment, dpkt.ip.IP_PROTO_TCP)


def datagram(content):
    return dpkt.udp.UDP(sport=4713, dport=50000, ulen=8 + len(content), data=content)


def udp(content):
    return ip(datagram(content), dpkt.ip.IP_PROTO_UDP)


def tshark(path, *arguments):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    command = ["tshark", "-n", "-r", path, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout
