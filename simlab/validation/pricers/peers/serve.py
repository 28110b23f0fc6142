"""A peer as a program, so that its crash or its hang costs one price and not the process that asked."""

import contextlib
import importlib
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analytic.products import Product
from analytic.steps import Steps
from simlab.io.codec import decode
from simlab.io.models import decode_model
from simlab.validation.pricers import peers
from simlab.validation.pricers.command import Command


def isolated(
    adapter: str, engine: str, arguments: Sequence[Any], options: Mapping[str, Any], timeout: float
) -> Command:
    """`adapter(engine, *arguments, **options)` in a process of its own. `engine` is as `module.Class`."""
    settings = json.dumps([list(arguments), dict(options)])
    return Command([sys.executable, "-P", "-m", __name__, adapter, engine, settings], timeout)


def _serve(adapter: str, engine: str, settings: str) -> None:
    module, _, name = engine.rpartition(".")
    arguments, options = json.loads(settings)
    pricer = getattr(peers, adapter)(getattr(importlib.import_module(module), name), *arguments, **options)
    for line in sys.stdin:
        with contextlib.redirect_stdout(sys.stderr):  # some models print
            reply = _reply(pricer, json.loads(line))
        print(json.dumps(reply), flush=True)


def _reply(pricer: peers.Peer, request: dict[str, Any]) -> dict[str, Any]:
    model, product = decode_model(request["model"]), decode(Product, request["product"])
    rate = request["rate"]
    try:
        prices = pricer(model, product, decode(Steps, rate) if isinstance(rate, dict) else rate)
    except Exception as error:
        return {"error": str(error) or type(error).__name__}
    return {"prices": np.ravel(prices).tolist()}


if __name__ == "__main__":
    _serve(*sys.argv[1:])
