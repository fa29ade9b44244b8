"""How much accuracy a reduction may spend, and which of its models is kept."""

from collections.abc import Iterator
from functools import partial

from synth.core import limits
from synth.core.model import PoleResidueModel
from synth.fitting.bands.gram import LONG
from synth.fitting.basis import order_of
from synth.fitting.model_set import MANY_PORTS
from synth.fitting.order import MUCH_SMALLER
from synth.passivity.conditions import Candidate
from synth.pipeline.handover import Fit
from synth.pipeline.options import Options
from synth.pipeline.selection import certified
from synth.reduction.states import COSTLY_PORTS, reduce_states, size_of
from synth.reduction.wide import reductions

# The search aims this far inside a given tolerance, which leaves reduction something to spend.
# From COSTLY_PORTS on it aims closer, since enforcement without room would take minutes. A quarter
# takes a sixteenth of the squared error, and leaves nearly all of it to the later stages.
_AIM_WITHIN_TOLERANCE, _AIM_WITH_COSTLY_PORTS = 0.7, 0.25
# What reduction may add to the error when no tolerance says how much there is to spend.
_KEPT_ACCURACY = 1.02
_KEPT_ACCURACY_WITHIN_TARGET = 2.0
_KEPT_DEVIATION = 1.15  # the same for the worst deviation, if that is past its limit already
_WORTH_OF_GOOD = 2.0  # meeting every limit is worth this many times the elements
# What it may add for a much smaller model, as a long channel's is: its last percents are noise.
# And under relative weights, where enforcement alone adds several percent to a reduced model.
_LOOSER_ACCURACY = 1.06
FAR_SMALLER = 1.5  # in elements: less is not worth a tenth of the accuracy
CHEAP = 300  # states: up to here a second reduction takes under a second
# Many ports' states come in jumps, where enforcement finds a direction with no far pole. A model
# that ends within this share of a tolerance is reduced again: it is passive, and ranks them better.
# The share leaves over a third of the squared error unspent.
_UNSPENT = 0.8
_REDUCTIONS = 3  # tries, each with that many times less to spend
# The share of the default target that reduction may always spend, with few ports and with many.
_NEGLIGIBLE_FEW, _NEGLIGIBLE_MANY = 0.01, 0.6


def smaller(fit: Fit, full: Candidate, options: Options) -> Candidate:
    """The first reduction that takes no deviation past its limit, or else the best for its size."""
    budget, measure = _budget(full.error, fit, options), fit.measure
    reduced = partial(reduce_states, fit.method, fit.plan.conditions, full)
    if not (measure and options.chooses_weights and (fit.spend or measure.worst(full.model) <= 1)):
        chosen = reduced(budget, options.fixed_order)
        if options.chooses_weights and full.error > options.target and chosen.model.states < CHEAP:
            looser = reduced(_LOOSER_ACCURACY * full.error, False)
            if size_of(chosen.model) > MUCH_SMALLER * size_of(looser.model):
                return looser
        unspent = options.tolerance and chosen is not full and chosen.error < _UNSPENT * budget
        if unspent and MANY_PORTS <= full.model.ports < COSTLY_PORTS and not options.fixed_order:
            return reduce_states(fit.method, fit.plan.conditions, chosen, budget, False)
        return chosen
    allowed, tried = max(1, _KEPT_DEVIATION * measure.worst(full.model)), [full]

    def share(model: PoleResidueModel) -> float:
        return measure.worst(model) / allowed

    def cost(candidate: Candidate) -> float:
        deviation = measure.worst(candidate.model)
        return size_of(candidate.model) * (_WORTH_OF_GOOD * deviation if deviation > 1 else 1)

    for found in (
        reductions(
            fit.method, fit.plan.conditions, full, budget, max(budget, options.target), share
        )
        if full.models.is_wide
        else _ever_closer(fit, full, budget)
    ):
        tried.append(found)
        if share(found.model) <= 1:
            break
    if min(tried, key=cost) is full:  # a draft may not stay as close as it is
        tried[0] = certified(fit.method, fit.plan.conditions, full)
    return min(tried, key=cost)


def _ever_closer(fit: Fit, full: Candidate, budget: float) -> Iterator[Candidate]:
    """Reductions, each with a smaller budget."""
    reduced = partial(reduce_states, fit.method, fit.plan.conditions, full)
    for _ in range(_REDUCTIONS):
        found = reduced(budget, False)
        if found is full and fit.spend:  # weights by entry can defeat balancing
            found = reduced(budget, True)
        yield found
        budget = min(
            full.error + (budget - full.error) / _REDUCTIONS, found.error / _KEPT_ACCURACY**2
        )


def reduces(options: Options, ports: int) -> bool:
    """Whether a reduction is to be tried."""
    # One port has no spare states, unless a tolerance allows it fewer poles.
    spare = ports > 1 or (options.tolerance is not None and not options.fixed_order)
    return options.reduce and options.iterations is None and spare


def search_aim(options: Options, ports: int) -> float:
    """The error at which the first search for poles ends."""
    final = options.tolerance or ports > limits.MAX_WEIGHTED_PORTS  # no closer fit follows
    spends = final and reduces(options, ports)
    share = _AIM_WITH_COSTLY_PORTS if ports >= COSTLY_PORTS else _AIM_WITHIN_TOLERANCE
    return options.target * (share if spends else 1)


def _budget(error: float, fit: Fit, options: Options) -> float:
    """The error that the reduced model may have."""
    if fit.spend:
        kept = _KEPT_ACCURACY if fit.plan.gain.active else _LOOSER_ACCURACY
        return max(fit.spend, kept * error)
    target = options.target * (1 - 1e-6)
    if error > target:
        is_long = order_of(fit.found.best.poles) >= LONG and not options.fixed_order
        return (_LOOSER_ACCURACY if is_long else _KEPT_ACCURACY) * error
    if options.tolerance:
        return target
    share = _NEGLIGIBLE_MANY if len(fit.method.frame.z0) >= MANY_PORTS else _NEGLIGIBLE_FEW
    negligible = 0.0 if options.fixed_order else share * target
    kept = _KEPT_ACCURACY_WITHIN_TARGET * max(error, fit.found.best.error)
    return min(max(kept, negligible), target)
