"""A fading multiple-access or broadcast channel, and its greedy allocation of rate and power.

Tse and Hanly, "Multiaccess Fading Channels, Part I". In each fading state, with rewards r:

    maximise    Σ_i r_i·x_i - μ_i·P_i       over the rates x that the powers P can carry

Signals are superposed in layers, each of which is noise to those above it. A thin layer at the
interference level z has this marginal utility for user i:

    u_i(z) = r_i / (2·(1 + z)) - μ_i / g_i      uplink, with z in received power
    u_i(z) = r_i / (2·(1/g_i + z)) - μ          downlink, with z in sent power

Each layer goes to the user with the largest positive u_i(z). So a user gets one interval [a, b]:

    x_i = ½·ln((1 + b) / (1 + a))               P_i = (b - a) / g_i     uplink
    x_i = ½·ln((1/g_i + b) / (1/g_i + a))       P_i = b - a             downlink
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class FadingCell:
    gain: Floats
    """Users by equally likely states."""
    budget: Floats
    """The average power of each user on the uplink, or of the base station on the downlink."""
    downlink: bool

    def spent(self, power: Floats) -> Floats:
        """Budgets by states."""
        return power.sum(axis=0, keepdims=True) if self.downlink else power

    def lone_rate(self) -> Floats:
        """Each user's rate if it had the channel to itself, at a constant power."""
        return np.log1p(self.gain * self.budget[:, None]).mean(axis=1) / 2

    def carried(self, power: Floats) -> Floats:
        """Each user's greatest rate. On the downlink it hears the stronger ones as noise."""
        gain, stronger = self.gain, np.zeros_like(power)
        for user in range(len(gain)) if self.downlink else ():
            stronger[user] = (power * (gain > gain[user])).sum(axis=0)
        return np.log1p(gain * power / (1 + gain * stronger)).mean(axis=1) / 2

    @np.errstate(all="ignore")
    def greedy(self, reward: Floats, power_price: Floats) -> tuple[Floats, Floats]:
        """The rates and powers, users by states, that maximise reward less the cost of power.

        No state gets more power than all budgets allow over all states, so a price may be 0.
        """
        gain, states = self.gain, self.gain.shape[1]
        useful = (gain > 0) & (reward > 0)[:, None]
        if self.downlink:
            # u_i(z) is largest where -(1/g_i + z) / r_i is, and positive above -1/(2μ).
            slope = np.broadcast_to(1 / reward[:, None], gain.shape)
            idle, top = -0.5 / power_price[0], np.full(states, states * self.budget.item())
            low, high = _layers(np.where(useful, -slope / gain, -np.inf), slope, idle, top)
            nats = np.log1p((high - low) * gain / (1 + low * gain))
            return nats / 2, high - low
        # u_i(z)·(1 + z) is a line.
        cost = power_price[:, None] / gain
        height = np.where(useful, reward[:, None] / 2 - cost, -np.inf)
        low, high = _layers(height, cost, 0, states * self.budget @ gain)
        return np.log1p((high - low) / (1 + low)) / 2, np.where(high > low, (high - low) / gain, 0)

    def dual_value(self, reward: Floats, power_price: Floats) -> float:
        """max Σ_i r_i·E[x_i] + μ·(P_max - E[P]). No allocation within the budgets earns more."""
        rate, power = self.greedy(reward, power_price)
        unspent = self.budget - self.spent(power).mean(axis=1)
        return float(reward @ rate.mean(axis=1) + power_price @ unspent)

    @np.errstate(all="ignore")
    def superposed(self, rate: Floats) -> Floats:
        """The least downlink powers for these rates: a user hears the stronger ones as noise."""
        power, states = np.zeros_like(rate), np.arange(rate.shape[1])
        for user in np.argsort(-self.gain, axis=0, kind="stable"):
            noise = 1 / self.gain[user, states] + power.sum(axis=0)
            power[user, states] = np.nan_to_num(noise * np.expm1(2 * rate[user, states]))
        return power


def _layers(height: Floats, slope: Floats, idle: float, top: Floats) -> tuple[Floats, Floats]:
    """The interval of z ≤ top on which each line, height - slope·z, is highest and above idle."""
    low, high = np.zeros_like(height), np.zeros_like(height)
    states = np.flatnonzero(height.max(axis=0, initial=-np.inf) > idle)
    level = np.zeros(len(states))
    user = height[:, states].argmax(axis=0) if len(states) else states
    while len(states):
        own_height, own_slope = height[user, states], slope[user, states]
        flatter = own_slope - slope[:, states]
        crossing = np.where(flatter > 0, (own_height - height[:, states]) / flatter, np.inf)
        end = np.fmin((own_height - idle) / own_slope, top[states])
        overtaken = crossing.min(axis=0)
        low[user, states] = level
        high[user, states] = level = np.maximum(np.minimum(overtaken, end), level)
        going = overtaken < end
        states, level, user = states[going], level[going], crossing.argmin(axis=0)[going]
    return low, high
