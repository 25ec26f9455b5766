"""Choose the parts around a chip, and check them at their worst case.

>>> from backlit_host import boardfile
>>> from backlit_host.design import design
>>> result = design(boardfile.load())
>>> result.parts["riset"].value, result.problems
"""

from backlit_host.design._engine import design, select
from backlit_host.design._entries import Check, Figure, Part
from backlit_host.design._result import Design
from backlit_host.design.steps import current_range

__all__ = ["Check", "Design", "Figure", "Part", "current_range", "design", "select"]
