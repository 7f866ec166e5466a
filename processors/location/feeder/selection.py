"""Which feeder: runs every method, and fuses their answers."""

from collections.abc import Callable

from processors.events import Finding
from processors.location.abstention import NotApplicableError, PolarityError, abstention
from processors.location.changes import Changes
from processors.location.feeder import bayes, directional, negative_sequence, tones
from processors.location.feeder.compensated import compensated_currents
from processors.location.feeder.fusion import Fused, fuse
from processors.location.feeder.opinion import Opinion, feeder_finding
from processors.location.feeder.overcurrent import residual_overcurrent
from processors.location.feeder.phase_difference import phase_current_difference, strike_current
from processors.location.feeder.polarity import transient_polarity
from processors.location.feeder.qu import qu, qu2

# With each, its reliability in the fusion. Methods that read the same quantity share about 1.
METHODS: dict[str, tuple[Callable[[Changes], Opinion], float]] = {
    "compensated_currents": (compensated_currents, 0.6),
    "bayes_point": (bayes.point_probability, 0.1),
    "bayes_overall": (bayes.overall_probability, 0.1),
    "qu": (qu, 0.3),
    "qu2": (qu2, 1.0),
    "transient_polarity": (transient_polarity, 0.3),
    "sin_phi": (directional.sin_phi, 0.5),
    "cos_phi": (directional.cos_phi, 0.5),
    "admittance": (directional.admittance, 0.7),
    "residual_overcurrent": (residual_overcurrent, 0.3),
    "fifth_harmonic": (tones.fifth_harmonic, 0.3),
    "injected_signal": (tones.injected_signal, 0.7),
    "phase_current_difference": (phase_current_difference, 0.3),
    "strike_current": (strike_current, 0.3),
    "negative_sequence_a": (negative_sequence.negative_overcurrent, 0.1),
    "negative_sequence_b": (negative_sequence.negative_over_zero, 0.1),
    "negative_sequence_c": (negative_sequence.negative_differential, 0.1),
    "negative_sequence_d": (negative_sequence.negative_angle, 0.1),
    "negative_sequence_e": (negative_sequence.negative_energy, 0.1),
}


def select_feeder(changes: Changes) -> tuple[Fused, list[Finding]]:
    """The fused answer, and each method's own."""
    votes, miswired = [], 0.0
    for name, (method, reliability) in METHODS.items():
        try:
            if not changes.feeders:
                raise NotApplicableError("no residual current is measured")
            finding = feeder_finding(name, method(changes), changes)
        except NotApplicableError as reason:
            finding = abstention("feeder", name, reason)
            miswired += reliability * isinstance(reason, PolarityError)
        votes.append((finding, reliability))
    findings = [finding for finding, _ in votes]
    # sin φ alone is not enough: feeders with coils of their own would mislead it.
    if miswired > METHODS["sin_phi"][1]:
        return Fused(abstention("feeder", "fusion", "the CTs or U0 seem to be reversed")), findings
    return fuse(votes, changes), findings
