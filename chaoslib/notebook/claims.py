"""The test of each of the paper's claims, which the chapters feed with their measurements.

A test returns the answer for the claim's literal wording, and for some claims also that for a
narrower one. `chaoslib.verdicts.verdict` names the outcome. A *region* is a list of estimates, one
for each point at which a claim is tested.

Examples
--------
>>> from chaoslib.notebook import claims
>>> from chaoslib.verdicts import verdict
>>> verdict(*claims.jump(claims.region([0.7, 0.8], errors=0.01)))
'holds'
"""

import numpy as np
from numpy.typing import ArrayLike

from ..reporting import table
from ..verdicts import NO, YES, Estimate, exceeds, slight, verdict

Region = list[Estimate]
Answers = tuple[float, ...]


def region(values: ArrayLike, errors: ArrayLike = 0.0) -> Region:
    """Return an estimate for each value, or for each row of values over networks."""
    rows = np.asarray(values)
    return list(map(Estimate, rows, np.broadcast_to(errors, len(rows))))


def verdict_at_our_settings(answer: float) -> str:
    """Name the outcome of a test for which the paper leaves settings open."""
    named = {YES: "holds with our settings", NO: "not found with our settings"}
    return named.get(answer, verdict(answer))


def show(*rows: tuple[str, str, str]) -> None:
    """Display claims, findings and verdicts that rest on simulated networks or on sampling."""
    marked = [(claim, finding, f"**{outcome}** (≈)") for claim, finding, outcome in rows]
    table(["the paper's claim", "what we find", "verdict"], marked)


def _positive(points: Region) -> float:
    return min(map(exceeds, points))


def _negative(points: Region) -> float:
    return _positive([point * -1 for point in points])


def _above(first: Region, second: Region) -> float:
    return min(map(exceeds, first, second))


def _rising(points: Region) -> float:
    return _above(points[1:], points)


def _equal(points: Region, number: float) -> float:
    return float(all(abs(point.mean - number) < 1e-6 for point in points))


def jump(jumps: Region) -> Answers:
    """The activity starts with a jump."""
    return (_positive(jumps),)


def unchanged_onset(gains: Region, jumps: Region) -> Answers:
    """The activity grows from zero at g = 1."""
    return (min(_equal(gains, 1), _equal(jumps, 0)),)


def unchanged_transition(gains: Region, jumps: Region, chaos: Region) -> Answers:
    """Chaos grows from zero at g = 1, or at least the activity does."""
    (activity,) = unchanged_onset(gains, jumps)
    return min(activity, _equal(chaos, 1)), activity


def earlier_chaos(unfrozen: Region, strongest: Region) -> Answers:
    """Chaos starts below g = 1, at least for the strengths up to k = 2."""
    first, second = (_negative([g - 1 for g in gains]) for gains in (unfrozen, strongest))
    return min(first, second), first


def threshold(jump: Estimate, sharp: Estimate) -> Answers:
    """The jump begins at k = 0.8, or at least the slope turns sharp there, to the paper's digit."""
    return tuple(float(round(strength.mean, 1) == 0.8) for strength in (jump, sharp))


def peak_at_onset(offsets: Region) -> Answers:
    """The gain of the largest response is within two steps of 0.05 of the onset."""
    reach = 0.125  # Halfway to the third step.
    return (
        min(_negative([x - reach for x in offsets]), _negative([x * -1 - reach for x in offsets])),
    )


def peak(before: Region, onset: Region, after: Region, special: slice) -> Answers:
    """The response is largest at the onset, at least for the strengths that `special` picks."""
    peaks = list(map(min, map(exceeds, onset, before), map(exceeds, onset, after)))
    return min(peaks), min(peaks[special])


def symmetry(replicons: Region, gains: Region) -> Answers:
    """Replica symmetry is stable, and breaking it does not raise the bound on the speed."""
    return (min(_positive(replicons), _negative([gain - 2e-4 for gain in gains])),)


def wider_rest(widths: Region) -> Answers:
    """The range of gains with a stable active fixed point grows."""
    return (_rising(widths),)


def coexistence(large_start: Estimate, small_start: Estimate) -> Answers:
    """The same networks stay active from a large start, and fall silent from a small one."""
    return (min(exceeds(large_start), slight(small_start, large_start)),)


def activity_needs_gain(below: Region, above: Region) -> Answers:
    """The currents are below 0.01 at a gain below one, and above 0.01 at a gain above one."""
    return (min(_negative([x - 0.01 for x in below]), _positive([x - 0.01 for x in above])),)


def activity_gap(moving: Region, resting: Region) -> Answers:
    """The two activities differ, with the same sign at every gain."""
    return (max(_above(moving, resting), _above(resting, moving)),)


def sign_change(before: Region, after: Region) -> Answers:
    """The exponent is negative before the boundary, and positive after it."""
    return (min(_negative(before), _positive(after)),)


def reaches_zero(before: Region, at_one: Region) -> Answers:
    """The exponent is negative below g = 1, and zero there."""
    return (min(_negative(before), _equal(at_one, 0)),)


def many_stable(silent: Region, frozen: Region) -> Answers:
    """The mean number of stable fixed points grows exponentially, at least in the frozen region."""
    return _positive(silent + frozen), _positive(frozen)


def transient_chaos(exponent: Estimate, final_activity: Estimate) -> Answers:
    """The networks start chaotic, and end in an active fixed point."""
    return (_positive([exponent, final_activity]),)


def monotonic(exponents: Region) -> Answers:
    """The exponent rises with the gain, at least from its lowest point on."""
    lowest = int(np.argmin([exponent.mean for exponent in exponents[:-2]]))
    return _rising(exponents), _rising(exponents[lowest:])


def lowers(without: Region, with_rule: Region) -> Answers:
    """A rule lowers a quantity at every gain."""
    return (_above(without, with_rule),)


def active_rest(activity: Estimate, exponent: Estimate) -> Answers:
    """The state is an active, stable fixed point."""
    return (_positive([activity, exponent * -1]),)


def little_influence(without: Region, with_rule: Region) -> Answers:
    """A rule changes the exponent little, at least at the largest gain."""
    little = [slight(new - old, old) for old, new in zip(without, with_rule, strict=True)]
    return min(little), little[-1]


def late_performance(onsets: Region, frozen: Estimate, chaotic: Estimate) -> Answers:
    """The error falls only beyond the first gain above one, and a frozen network fits badly."""
    late = _positive([onset - 1.101 for onset in onsets])
    return (min(late, exceeds(frozen, chaotic)),)


def growing_loss(overall: Estimate, small_gains: Estimate, large_gains: Estimate) -> Answers:
    """The error is larger on the whole, and the more so at large gains."""
    return (min(exceeds(overall), exceeds(large_gains, small_gains)),)


def plateau(changes: Region, effects: Region) -> Answers:
    """Each change of the error with the gain is little, beside the effect that goes with it."""
    return (min(map(slight, changes, effects)),)
