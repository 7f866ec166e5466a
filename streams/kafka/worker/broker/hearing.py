"""How much of the time a worker could hear Kafka. Only then does a busbar's silence count."""

from dataclasses import dataclass

_DEAF_S = 1.5
"""An idle broker answers several times a second."""
_VOUCHES_S = 3.0
"""One look speaks for no longer: the caller may have been held up by an outage."""


@dataclass
class Hearing:
    answered_s: float
    """When a broker last answered, or its last answer was still being worked through."""
    _asked_s: float

    @classmethod
    def since(cls, now_s: float) -> "Hearing":
        return cls(now_s, now_s)

    def take_deaf_s(self, now_s: float) -> float:
        """Since the last call. A pause costs its own length, not all that was heard before it."""
        passed_s, self._asked_s = now_s - self._asked_s, now_s
        is_deaf = now_s - self.answered_s > _DEAF_S
        return passed_s if is_deaf else max(passed_s - _VOUCHES_S, 0.0)
