"""What each key of a table holds. Editors show these lines, by way of the JSON Schema."""

from typing import Literal, NamedTuple


class Key(NamedTuple):
    holds: Literal["number", "matrix", "text", "flag", "route", "routes", "latency"]
    meaning: str


KEYS = {
    "name": Key("text", "Without one, an agent goes by its role and row, as in user-3."),
    "gain": Key("matrix", "Power gain: a row for each user, or each receiver."),
    "power": Key("number", "The budget of power."),
    "power_weight": Key("number", "What a unit of this user's power counts in the budget."),
    "max_power": Key("number", "A transmitter's cap."),
    "noise": Key("number", "Noise power."),
    "rate_model": Key(
        "text", "high-snr for ln(gain * power), or shannon for ln(1 + gain * power)."
    ),
    "subcarrier_bandwidth": Key("number", "The width of one subcarrier."),
    "sharing": Key("flag", "Whether users may share a subcarrier."),
    "cell": Key("text", "The name of the user's cell."),
    "direction": Key("text", "uplink or downlink."),
    "theta": Key("number", "The weight of the cell's rewards against the sources' utility."),
    "reward": Key("number", "What a unit of rate is worth."),
    "capacity": Key("number", "The most rate that a link carries."),
    "initial_price": Key("number", "The first price. With it, there is no opening round."),
    "initial_rate": Key("number", "The rate from which an own rule starts."),
    "period": Key("number", "In free mode, the milliseconds between this agent's ticks."),
    "latency": Key("latency", "In free mode, one-way propagation in ms, or distance."),
    "buffer": Key("number", "In free mode, the longest queue, in rate times seconds."),
    "route": Key("route", "The names of the links that it crosses."),
    "routes": Key("routes", "The routes between which it splits its rate."),
    "paths": Key("number", "How many of the shortest loop-free routes it splits its rate between."),
    "min_rate": Key("number", "The least rate that it must get, over all its routes."),
    "max_rate": Key("number", "Its demand: the most rate that it takes, over all its routes."),
    "from": Key("text", "The node where it starts."),
    "to": Key("text", "The node where it ends."),
    "utility": Key("text", "log, linear, alpha-fair, sigmoid, or your own as module:name."),
    "weight": Key("number", "A factor on the utility."),
    "alpha": Key("number", "Of an alpha-fair utility."),
    "inflection": Key("number", "The rate at which a sigmoid is steepest."),
    "exponent": Key("number", "Of a sigmoid, above its inflection."),
    "integer": Key("flag", "Whether slots must be whole."),
    "sinr": Key("number", "The target ratio of signal to interference and noise."),
    "demand": Key("number", "The slots that a link needs."),
    "tx": Key("text", "The node of the link's transmitter."),
    "rx": Key("text", "The node of the link's receiver."),
    "x": Key("number", "A node's coordinate."),
    "y": Key("number", "A node's coordinate."),
    "longitude": Key("number", "Of a node, in degrees east."),
    "latitude": Key("number", "Of a node, in degrees north."),
}
