"""QuantLib's engines and PyFENG's models as pricers. Neither library is needed until one is used."""

from simlab.validation.pricers.peers.base import Limits, Peer
from simlab.validation.pricers.peers.pyfeng import pyfeng_pricer
from simlab.validation.pricers.peers.quantlib.pricer import quantlib_pricer

__all__ = ["Limits", "Peer", "pyfeng_pricer", "quantlib_pricer"]
