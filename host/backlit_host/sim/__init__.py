"""The mock backend: a real driver on virtual pins, a model of its chip, and the rules."""

from backlit_host.sim._simulation import Simulation

__all__ = ["Simulation"]
