"""The keywords of `run` and `solve`, for type checkers. docs/commands.md describes each."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypedDict

from ..agents.core.algorithm import Algorithm, Parameter, PriceRule

Method = str | Algorithm | PriceRule | Callable[[], PriceRule]


class SolveKeywords(TypedDict, total=False):
    method: str
    tolerance: float
    timeout: float


class RunKeywords(TypedDict, total=False):
    method: Method
    step: float
    parameters: Mapping[str, Parameter]
    rounds: int
    hold: int
    tolerance: float
    timeout: float
    max_rounds: int
    min_rounds: int
    certify_every: int
    mode: Literal["sync", "async", "free"]
    period: float
    duration: float
    stagger: bool
    patience: float
    oracle: bool
    out: str | os.PathLike[str]
    log_level: Literal["auto", "all", "sample", "none"]
    broker: str
    client: Literal["aiomqtt", "gmqtt"]
    wait: float
    topic_prefix: str
    client_id_prefix: str
    max_keepalive: int
    max_packet_size: int
    ca_file: str | os.PathLike[str]
    cert_file: str | os.PathLike[str]
    key_file: str | os.PathLike[str]
    hosts: int
    remote: Sequence[str]
    external: Sequence[str]
    connections: int | Literal["each"]
    cohort: int
