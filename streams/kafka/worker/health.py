"""Judges how a worker is doing."""

import time

from streams.kafka.worker.metrics import Health
from streams.kafka.worker.share import Share

_DEAF_S = 30.0
_OVERDUE_S = 60.0
"""Beyond two intervals: a checkpoint that hangs reports no failure."""


def health_of(share: Share | None, problems: list[str], checkpoint_interval_s: float) -> Health:
    if share is None:
        return Health(["joining the group and restoring state", *problems])
    now_s, partitions, problems = time.time(), share.partitions.values(), list(problems)
    age_s = now_s - min(share.unsafe_since_s.values(), default=now_s)
    if partitions and not problems and now_s - share.hearing.answered_s > _DEAF_S:
        problems.append("Kafka does not answer")
    for reason in sorted(set(share.failures.values())):
        numbers = sorted(number for number, why in share.failures.items() if why == reason)
        problems.append(f"checkpoints of partitions {numbers} fail: {reason}")
    if age_s > 2 * checkpoint_interval_s + _OVERDUE_S:
        problems.append(f"no checkpoint for {age_s:.0f} s")
    return Health(
        problems,
        checkpoint_age_s=age_s,
        failing_checkpoints=len(share.failures),
        partitions=len(partitions),
        backlog=sum(partition.behind for partition in partitions),
        heard_us={
            key.decode(): busbar.heard_us
            for partition in partitions
            for key, busbar in partition.busbars.items()
        },
    )
