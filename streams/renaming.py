"""Data that still comes under a feeder's former id."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from processors.blocks import Block, Channel


def renamed_block(block: Block, present_ids: Mapping[str, str]) -> Block:
    if not present_ids or (channels := renamed(block.channels, present_ids)) is block.channels:
        return block
    return replace(block, channels=channels)


def renamed(channels: tuple[Channel, ...], present_ids: Mapping[str, str]) -> tuple[Channel, ...]:
    if not any(channel.feeder in present_ids for channel in channels):
        return channels
    feeders = tuple(present_ids.get(channel.feeder, channel.feeder) for channel in channels)
    return _of_feeders(channels, feeders)


@lru_cache(maxsize=1024)
def _of_feeders(channels: tuple[Channel, ...], feeders: tuple[str, ...]) -> tuple[Channel, ...]:
    return tuple(replace(c, feeder=feeder) for c, feeder in zip(channels, feeders, strict=True))
