"""How a running program hears what operators have done in the store."""

import math
import time

from processors.units import HOUR_US
from streams.clock import now_us
from streams.operator.acts import Act, ActKind
from streams.stores.store import Store

_RECENT_US = 25 * HOUR_US
"""An operator's clock may be set to any wrong time zone."""
_READ_ALL_EVERY_S = 600.0
"""For one that is further out still."""


class NewActs:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._seen: set[tuple[str, str]] = set()
        self._read_all_at = -math.inf

    def poll(self) -> list[Act]:
        """Those not yet returned, oldest first: at first, all there ever were."""
        reads_all = time.monotonic() - self._read_all_at > _READ_ALL_EVERY_S
        acts = self._store.acts(since_us=None if reads_all else now_us() - _RECENT_US)
        if reads_all:
            self._read_all_at = time.monotonic()
        new = []
        for act in acts:
            if (act.substation, act.id) not in self._seen:
                self._seen.add((act.substation, act.id))
                new.append(act)
        return new


class Orders(NewActs):
    """The closures and resets among them, which a processor must obey."""

    def poll(self) -> list[Act]:
        return [act for act in super().poll() if act.kind is not ActKind.ACKNOWLEDGE]
