"""Market-clearing prices, by Newton's method along the minima of a smoothed dual D.

For τ = 0.2, 0.04, ... (`cool`), until the excess supply ∇D is small:

    Δz = -(∇²D)⁻¹·∇D                                                `newton_step`
    z ← z + t·Δz, halving t until ∇D(z + t·Δz)·Δz ≤ 0.3·|∇D·Δz|     `_line_search`

That settles whoever pays a fair part of the total, but at α = 10 some flow may pay 1e-60 of it.
So `refine` cools on, and stops each weight by itself once it is negligible beside the least that
is paid where it acts. It clears each market to its own scale, and takes a market that has cleared
as exactly so: otherwise the rounding error of large payments would drown the small ones in ∇D·Δz.

A power module solves its own cell with this, and the central solver a whole network.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .smoothed_dual import Clearing, Point, SmoothedDual, Smoothing

_COOLING = 0.2
"""τ of one stage over that of the last. A smaller one needs fewer stages, of more steps each."""
_HOTTEST = 0.2
"""The first τ. A higher one is easier to solve from a poor start, and adds stages."""
_COLDEST = 1e-14
"""Below this τ, rounding error decides the shares."""
_MOST_STAGES = 100
"""It ends the cooling where the payments fall as fast as the weight, so that τ does not."""
_MOST_REFINING_STAGES = 600
"""Enough for payments that span 400 decades."""
_NEWTON_STEPS = 200
"""In one stage. More finish harder stages, and waste more time on one that stalls."""
_WARM_STEPS = 12
"""From an earlier solution. More save more cold starts, and cost more when they fail."""
_NEAR_ROUNDING = 1e-8
"""The τ below which a stage may fail from rounding error, and so is held to less."""
_COLD_STEPS = 25
"""In such a stage, or one that an own utility's kink may stall. More may reach a lower τ, but are
mostly wasted."""
_MOST_OVERSHOOT = 0.3
"""The upward slope at a step's end, over the downward one at its start. A larger one accepts more
full steps, and some that gain little."""
_TO_BOUNDARY = 0.9
"""How much of the way to a price of 0 a step may go. Nearer to 1 is faster, and less stable."""


def clear(dual: SmoothedDual, temperature: float, near: Clearing | None = None) -> Clearing | None:
    """A clearing at this temperature or below, or None if floating point cannot hold one.

    `near` is the clearing of a problem much like this one, and is tried as a start.
    """
    if near is not None and (warm := _warm_start(dual, near)):
        return warm
    coldest = None
    for coldest in cool(dual):
        if coldest.temperature <= temperature:
            break
    return coldest


def cool(dual: SmoothedDual) -> Iterator[Clearing]:
    """Yield the clearing at each temperature, ever nearer to the unsmoothed one."""
    point, weight = _first_point(dual)
    drift = np.zeros_like(point.prices)
    for stage in range(_MOST_STAGES):
        with np.errstate(all="ignore"):
            payment = dual.payment(point.prices, point.demand)
            smoothing, last = dual.smoothing(weight, weight / payment), point
            cold = smoothing.temperature < _NEAR_ROUNDING
            start = _predicted(dual, last, drift, smoothing)
            point = minimise(dual, start, smoothing, _COLD_STEPS if cold else _NEWTON_STEPS)
            temperature = weight / dual.payment(point.prices, point.demand)
            stuck = cold and not _is_acceptable(point, temperature)
        if stuck or not (np.isfinite(point.excess_supply).all() and temperature > _COLDEST):
            return
        yield dual.clearing(point, smoothing, temperature)
        drift, weight = (point.prices - last.prices) * (stage > 0), weight * _COOLING


def refine(dual: SmoothedDual) -> Iterator[Clearing]:
    """Like `cool`, but on to a clearing that is `refined`, unless a stage fails before that."""
    point, weight = _first_point(dual)
    drift, finest = np.zeros_like(point.prices), dual.finest_smoothing(point)
    for stage in range(_MOST_REFINING_STAGES):
        with np.errstate(all="ignore"):
            temperature, last = weight / dual.payment(point.prices, point.demand), point
            smoothing = dual.smoothing(weight, temperature).at_least(finest)
            start = _predicted(dual, last, drift, smoothing)
            steps = _COLD_STEPS if dual.utilities.has_own and stage else _NEWTON_STEPS
            point = minimise(dual, start, smoothing, steps)
            if not point.cleared(smoothing).all():
                return
            finest = dual.finest_smoothing(point)
            refined = bool(np.all(smoothing.weights <= 2 * finest.weights))
        yield replace(dual.clearing(point, smoothing, temperature), refined=refined)
        if refined:
            return
        drift, weight = (point.prices - last.prices) * (stage > 0), weight * _COOLING


def cool_from(dual: SmoothedDual, near: Clearing | None) -> Iterator[Clearing]:
    """From the clearing of a like problem for as long as that works, and then afresh."""
    if near is not None and near.refined and (near := _warm_refine(dual, near)):
        yield near
    while near is not None and (near := _warm_start(dual, near)):
        yield near
        near = replace(near, temperature=_COOLING * near.temperature)
    yield from cool(dual)


def minimise(dual: SmoothedDual, point: Point, smoothing: Smoothing, steps: int) -> Point:
    for _ in range(steps):
        if (cleared := point.cleared(smoothing)).all():
            break
        ignored = np.where(cleared, point.excess_supply, 0)
        point = replace(point, excess_supply=point.excess_supply - ignored)
        step = newton_step(dual, point, smoothing)
        better = _line_search(dual, point, step, ignored, smoothing)
        if better is None:
            break
        point = better
    return point


def newton_step(dual: SmoothedDual, point: Point, smoothing: Smoothing) -> Floats:
    prices, hessian = point.prices, dual.hessian(point, smoothing)
    # The second term holds each price's step near its own size, and vanishes at the optimum.
    diagonal = (smoothing.barrier / prices + 0.5 * np.abs(point.excess_supply)) / prices
    hessian[np.diag_indices_from(hessian)] += diagonal + 1e-14 * hessian.diagonal()
    scale = hessian.diagonal() ** -0.5
    balanced = hessian * scale * scale[:, None]
    try:
        return -scale * np.linalg.solve(balanced, scale * point.excess_supply)
    except np.linalg.LinAlgError:
        return np.zeros_like(prices)


def _line_search(
    dual: SmoothedDual, point: Point, step: Floats, ignored: Floats, smoothing: Smoothing
) -> Point | None:
    """Backtrack on the slope along the step, which stays accurate where values do not."""
    descent, length = -point.excess_supply @ step, _longest_step(dual, point, step)
    while descent > 0 and length > 1e-12:
        trial = dual.moved(point, length * step, smoothing)
        if (trial.excess_supply - ignored) @ step <= _MOST_OVERSHOOT * descent:
            return trial
        length /= 2
    return None


def _longest_step(dual: SmoothedDual, point: Point, step: Floats) -> float:
    """How much of a step keeps every price and margin well above zero."""
    return _TO_BOUNDARY / max(dual.steepest_fall(point, step), _TO_BOUNDARY)


@np.errstate(all="ignore")
def _first_point(dual: SmoothedDual) -> tuple[Point, float]:
    """And the first weight of the smoothing."""
    prices = dual.initial_prices(_HOTTEST)
    weight = _HOTTEST * dual.payment(prices, dual.fair_rates)
    point = dual.at(prices, dual.margin(prices), dual.smoothing(weight, _HOTTEST))
    return replace(point, demand=dual.fair_rates), weight


def _predicted(dual: SmoothedDual, last: Point, drift: Floats, smoothing: Smoothing) -> Point:
    """Prices move in step with the temperature, so the last stage predicts the next."""
    guess = _COOLING * drift
    return dual.moved(last, _longest_step(dual, last, guess) * guess, smoothing)


@np.errstate(all="ignore")
def _warm_start(dual: SmoothedDual, near: Clearing) -> Clearing | None:
    prices, temperature = near.prices, near.temperature
    smoothing = dual.smoothing(temperature * dual.payment(prices, near.demand), temperature)
    point = minimise(dual, dual.at(prices, dual.margin(prices), smoothing), smoothing, _WARM_STEPS)
    clearing = dual.clearing(point, smoothing, temperature)
    return clearing if _is_acceptable(point, temperature) else None


@np.errstate(all="ignore")
def _warm_refine(dual: SmoothedDual, near: Clearing) -> Clearing | None:
    prices, temperature = near.prices, near.temperature
    point = dual.at(prices, dual.margin(prices), dual.smoothing(1e-300, temperature))
    smoothing = dual.finest_smoothing(replace(point, supplies=near.supplies))
    point = minimise(dual, dual.at(prices, point.margin, smoothing), smoothing, 2 * _WARM_STEPS)
    clearing = replace(dual.clearing(point, smoothing, temperature), refined=True)
    return clearing if point.cleared(smoothing).all() else None


def _is_acceptable(point: Point, temperature: float) -> bool:
    """Near rounding error, the shares are too coarse to clear the market as finely."""
    return point.clears(temperature * (30 if temperature < _NEAR_ROUNDING else 1))
