"""Every stage that calls a model passive has asked the eigenvalues, and not only the sweep."""

from dataclasses import replace

import numpy as np
import pytest

from synth.passivity import assessment, enforcement, hamiltonian
from synth.passivity.assessment import assess, survey
from synth.passivity.conditions import Candidate, Conditions
from synth.passivity.enforcement import Effort, enforce
from tests.passivity.hidden import (
    CENTRE,
    EXCESS,
    edges,
    exact_fit,
    hidden_violation,
    reduced_within,
    true_gain,
)

KINDS = pytest.mark.parametrize("kind", "SYZ")
SYMMETRIES = pytest.mark.parametrize("reciprocal", [True, False])
PASSIVE = Conditions(0.0)


def recorded(monkeypatch, module, name):
    """A list that gains the result of each call of the function."""
    results, function = [], getattr(module, name)

    def recording(*arguments):
        results.append(function(*arguments))
        return results[-1]

    monkeypatch.setattr(module, name, recording)
    return results


@KINDS
@SYMMETRIES
def test_the_sweep_alone_misses_the_hidden_violation(kind, reciprocal, monkeypatch):
    # If a finer sweep finds it, the other tests here need a narrower one.
    monkeypatch.setattr(assessment, "crossings", lambda *_: np.zeros(0))
    assert assess(hidden_violation(kind, reciprocal)).passive


@KINDS
@SYMMETRIES
def test_eigenvalues_find_it(kind, reciprocal, monkeypatch):
    crossings = recorded(monkeypatch, assessment, "crossings")
    full_size = recorded(monkeypatch, hamiltonian, "_popov_zeros")
    model = hidden_violation(kind, reciprocal)
    found = assess(model)
    assert not found.passive and true_gain(model) > 1 + EXCESS / 10
    assert found.peak_gain == pytest.approx(true_gain(model), abs=EXCESS / 50)
    ((low, high),) = found.violations
    assert low < CENTRE / (2 * np.pi) < high
    assert bool(full_size) != (kind == "S" and reciprocal)
    assert abs(crossings[0][:, None] / edges(kind) - 1).min(axis=0).max() < 1e-8


@KINDS
@SYMMETRIES
@pytest.mark.parametrize("peak", [EXCESS, -EXCESS])
def test_beside_a_lossless_channel(kind, reciprocal, peak):
    # I − DᵀD, or D + Dᵀ, is singular, and so is the test at every frequency but for its margin.
    model = hidden_violation(kind, reciprocal, flat=0, peak=peak)
    assert assess(model).passive == (peak < 0) == (true_gain(model) < 1 + 1e-12)


@KINDS
@SYMMETRIES
def test_a_bound_above_passivity(kind, reciprocal):
    model = hidden_violation(kind, reciprocal, flat=0.5 - EXCESS, peak=0.5 + EXCESS)
    assert survey(model, 0.5)[1].max() == pytest.approx(0.5 + EXCESS, abs=EXCESS / 50)


@KINDS
@SYMMETRIES
def test_certified_enforcement_removes_it(kind, reciprocal):
    method, models = exact_fit(hidden_violation(kind, reciprocal))
    assert true_gain(enforce(models, 0.0, Effort(enough=1e-3)).model) > 1 + EXCESS / 10
    found = enforce(models, 0.0, Effort(enough=1e-3, certify=True))
    assert found.assessment.passive and true_gain(found.model) <= 1 + 1e-9
    assert found.converged and method.error_of(found.model) < 1e-3


@KINDS
def test_a_candidate_that_passed_the_sweep_is_enforced_again(kind):
    method, models = exact_fit(hidden_violation(kind))
    candidate = PASSIVE.impose(method, models, Effort())
    assert true_gain(candidate.model) > 1 + EXCESS / 10
    found = PASSIVE.certified(method, candidate)
    assert found.assessment.passive and true_gain(found.model) <= 1 + 1e-9


def test_a_draft_is_never_a_result():
    method, models = exact_fit(hidden_violation("S", peak=-EXCESS))
    found = PASSIVE.certified(method, Candidate(models.model(), 0.0, models, draft=True))
    assert not found.draft and found.assessment.passive


@KINDS
@pytest.mark.parametrize("keep_poles", [True, False])
def test_a_reduced_model_is_certified(kind, keep_poles):
    method, models = exact_fit(hidden_violation(kind))
    full = Candidate(models.model(), 0.0, models)
    found = reduced_within(method, full, 1e-3, keep_poles)
    assert found.model.states == 2 and method.error_of(found.model) <= 1e-3
    assert found.assessment.passive and true_gain(found.model) <= 1 + 1e-9


def test_a_reduced_model_that_fails_its_certificate_is_dropped():
    # Enforcement holds E fixed, so nothing can make up for a negative capacitance.
    method, models = exact_fit(hidden_violation("Y"))
    full = Candidate(replace(models.model(), E=-1e-20 * np.eye(3)), 0.0, models)
    assert reduced_within(method, full, 1e-3) is full


@KINDS
@pytest.mark.parametrize("flat, peak", [(-EXCESS, EXCESS), (EXCESS, 3 * EXCESS)])
def test_the_last_resort_is_passive_and_says_that_it_was_needed(kind, flat, peak, monkeypatch):
    monkeypatch.setattr(enforcement, "_MAX_ROUNDS", 1)
    method, models = exact_fit(hidden_violation(kind, flat=flat, peak=peak))
    found = PASSIVE.impose(method, models, Effort(certify=True))
    assert found.assessment.passive and true_gain(found.model) <= 1 + 1e-9
    assert not found.converged and found.error < 2 * peak


@KINDS
def test_the_last_resort_covers_a_peak_hidden_within_a_violation(kind, monkeypatch):
    # Both channels are active at every frequency, so neither crosses the boundary of passivity.
    monkeypatch.setattr(enforcement, "_MAX_ROUNDS", 1)
    model = hidden_violation(kind, flat=1e-3, peak=1.02e-3, base=1e-5)
    method, models = exact_fit(model)
    found = PASSIVE.impose(method, models, Effort(certify=True))
    assert found.assessment.passive and true_gain(found.model) <= 1 + 1e-9


def test_the_last_resort_admits_what_it_cannot_mend():
    method, models = exact_fit(hidden_violation("S"))
    conditions = Conditions(0.0, dc=1.01 * np.eye(3))
    found = conditions.impose(method, conditions.pin(models), Effort(certify=True))
    assert not found.converged and not found.assessment.passive and true_gain(found.model) > 1.009


def test_the_last_resort_is_held_to_the_error_limit(monkeypatch):
    monkeypatch.setattr(enforcement, "_MAX_ROUNDS", 1)
    method, models = exact_fit(hidden_violation("S", peak=0.1))
    cost = PASSIVE.impose(method, models, Effort()).error
    assert PASSIVE.impose(method, models, Effort(give_up=cost / 2)) is None
