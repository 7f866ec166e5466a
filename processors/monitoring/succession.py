"""What becomes of baselines and alerts when the site file renames or drops what they are of."""

import re
from dataclasses import dataclass, replace

from processors.monitoring.insulation.watch import MinuteWatch
from processors.monitoring.ledger import Ledger, renamed
from processors.monitoring.quality import QualityRule
from processors.monitoring.roster import Roster
from processors.site import BUS, Substation


@dataclass
class Succession:
    ledger: Ledger
    watch: MinuteWatch
    quality: QualityRule
    roster: Roster
    inherited: dict[str, str]
    """The former id that each feeder has already taken over from. Part of the saved state."""

    def is_due(self, configured: Substation) -> bool:
        """Whether `follow` will rename or retire, for which nothing may be left open."""
        moved = any(alert.substation != configured.id for _, alert in self.ledger.followed())
        return moved or bool(self._heirs(configured) or self.roster.dropped_by(configured))

    def follow(self, configured: Substation, now_us: int) -> None:
        for subject, alert in self.ledger.followed():
            if alert.substation != configured.id:
                successor = replace(alert, substation=configured.id)
                self.ledger.restate(subject, subject, successor, now_us)
        for new, old in self._heirs(configured).items():
            self._rename(old, new, now_us)
        for feeder in self.roster.dropped_by(configured):
            self.retire(feeder, now_us)
        self.roster.follow(configured, now_us)
        if configured.recordings_only:
            self.quality.end(BUS, now_us, "the site file expects only recordings")

    def leave(self, now_us: int) -> None:
        self.roster.release()
        for subject, alert in self.ledger.followed():
            self.ledger.clear(alert.rule, subject, now_us, "the substation has left the site file")

    def retire(self, feeder: str, now_us: int) -> None:
        self.watch.retire(feeder)
        self.watch.faults.forget(feeder)
        self.quality.retire(feeder)
        for subject, alert in self.ledger.followed():
            if alert.feeder == feeder:
                self.ledger.clear(alert.rule, subject, now_us, "the feeder is not in the site file")

    def _heirs(self, configured: Substation) -> dict[str, str]:
        heirs = {new: old for old, new in configured.renamed_feeders.items()}
        return {new: old for new, old in heirs.items() if self.inherited.get(new) != old}

    def _rename(self, old: str, new: str, now_us: int) -> None:
        self.inherited[new] = old
        self.roster.accept(old, now_us)
        self.watch.rename(old, new)
        self.watch.faults.rename(old, new)
        self.quality.rename(old, new)
        for subject, alert in self.ledger.followed():
            if alert.feeder == old:
                message = re.sub(
                    rf"(?<=eeder ){re.escape(old)}(?!\w)", lambda _: new, alert.message
                )
                successor = replace(alert, feeder=new, message=message)
                self.ledger.restate(subject, renamed(subject, old, new), successor, now_us)
