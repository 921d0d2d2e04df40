"""A user of `bidding` that is written from docs/wire.md alone, and can be made to slip."""

import json
import math
import socket
from contextlib import contextmanager
from urllib.parse import urlsplit

from paho.mqtt.client import CallbackAPIVersion, Client
from scipy.special import wrightomega


class OutsideUser:
    """Its utility is weight·ln(rate), and its rate ln(gain·power)."""

    def __init__(self, row, gain, weight=1.0, bid=None, terms=None):
        self.row, self.gain, self.weight = row, gain, weight
        self.slips = {"bid": bid, "terms": terms}
        self.said = {"round": 0}

    @contextmanager
    def playing(self, url):
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda *heard: self.hear(json.loads(heard[2].payload))
        self.client.connect(urlsplit(url).hostname, urlsplit(url).port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for topic in ("monitor/0/call", "base-station/0/price", "base-station/0/grant"):
            self.client.subscribe(f"shadowprice/+/{topic}")
        self.client.loop_start()
        try:
            yield
        finally:
            self.client.disconnect()
            self.client.loop_stop()

    def best_rate(self, price):
        return float(wrightomega(math.log(self.weight * self.gain / price)))

    def bid_for(self, offer):
        opening = "price" not in offer
        rate = math.log1p(self.gain * offer["share"]) if opening else self.best_rate(offer["price"])
        power = math.exp(rate) / self.gain
        slope = power if opening else power * rate / (rate + 1)
        price = self.weight / rate / power if opening else offer["price"]
        return {"price": price, "bid": price * power, "slope": slope, "firm": power - slope}

    def terms_for(self, bid, grant):
        price, best = grant["price"], self.best_rate(grant["price"])
        power = grant["firm"] * bid["firm"] + (bid["bid"] - bid["firm"] * bid["price"]) / price
        bound = self.weight * math.log(best) - price * math.exp(best) / self.gain
        terms = {"life": f"user-{self.row}.1", "bound": bound}
        if self.gain * power <= 1:
            return terms
        rate = math.log(self.gain * power)
        own = {"utility": self.weight * math.log(rate), "payment": self.weight}
        return terms | own | {"allocation": {"rate": [rate], "power": [power]}}

    def is_in(self, roster):
        return any(a <= self.row <= b for a, b in (roster or {}).get("user", []))

    def say(self, kind, cause, fields):
        envelope = {"version": 1, "run": cause["run"], "round": cause["round"], "kind": kind}
        message = json.loads(json.dumps(envelope | {"sender": f"user-{self.row}"} | fields))
        if (slip := self.slips.get(kind)) and (kind == "bid" or "utility" in fields):
            message |= slip(message)
        row = message.pop("topic's row", self.row)
        self.client.publish(f"shadowprice/{cause['run']}/user/{row}/{kind}", json.dumps(message))

    def hear(self, message):
        if message["round"] > self.said["round"]:
            self.said = {"round": message["round"]}
        said, kind, asked = self.said, message["kind"], self.is_in(message.get("missing"))
        if kind == "call" and self.is_in(message.get("probe")):
            self.say("presence", message, {"life": f"user-{self.row}.1"})
        elif kind == "price" and "step" in message:
            self.say("bid", message, self.bid_for(message) | {"step": message["step"]})
        elif message["round"] < said["round"]:
            return
        elif kind == "call" and asked and "terms" in said:
            self.say("terms", message, said["terms"])
        elif kind == "price" and ("bid" not in said or asked):
            self.say("bid", message, said.setdefault("bid", self.bid_for(message)))
        elif kind == "grant" and "bid" in said and "terms" not in said:
            self.say(
                "terms", message, said.setdefault("terms", self.terms_for(said["bid"], message))
            )
