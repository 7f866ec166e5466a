"""Carries the fault watch's part of a version 1 state over."""

from processors.alerts import Rule
from processors.monitoring.faults.course import Family
from processors.site import BUS
from processors.state import Tree


def upgrade_faults(monitor: Tree) -> None:
    """An open fault goes on as the same event, and its alert clears as it would have."""
    old, sustained = monitor.pop("frame_faults"), monitor.pop("sustained")
    courses = {Family.EARTH: _course(old["fault"], old["last_us"])} if old["fault"] else {}
    tracking = {"courses": courses, "last_faulted_us": old["last_faulted_us"]}
    monitor["fault_frames"] = {"tracking": tracking, "last_us": old["last_us"]}

    episode, spliced = old.get("episode"), old.get("spliced")
    monitor["fault_reports"] = {
        "episodes": {Family.EARTH: episode} if episode else {},
        "spliced": {Family.EARTH: spliced} if spliced else {},
        "last_sampled_us": old.get("last_sampled_us"),
    }

    rule, span_us = Rule.SUSTAINED_FAULT, sustained.get("cleared_span_us")
    followed = {"u0_pu": sustained["gone_below_pu"], "gone_since_us": sustained["gone_since_us"]}
    monitor["standing_alerts"] = {
        "followed": {rule: {BUS: followed}} if monitor["alerts"].get(rule) else {},
        "cleared_spans_us": {rule: span_us} if span_us else {},
    }


def _course(fault: Tree, last_us: int) -> Tree:
    event = fault["event"]
    return {
        "family": Family.EARTH,
        "start_us": event["start_us"],
        "last_us": last_us,
        "before": None,
        "sampled": fault["sampled"],
        "accounts": [{"event": event, "votes": 1.0}],
        "believed": True,
        "named": event if fault["reported"] else None,
        "severe_since_us": fault["severe_since_us"],
        "recorded": fault.get("recorded"),
    }
