"""The judge of the light: flashes, dropouts and flicker. It imports no driver."""

from backlit_host.recording.light._compare import lit_edges as lit_edges
from backlit_host.recording.light._flashes import Blip
from backlit_host.recording.light._flicker import Flicker, low_risk_depth
from backlit_host.recording.light._judge import CloseUp
from backlit_host.recording.light._measured import measure_light
from backlit_host.recording.light._summary import Light, LightWatcher, Measured, judge_light

__all__ = [
    "Blip",
    "CloseUp",
    "Flicker",
    "Light",
    "LightWatcher",
    "Measured",
    "judge_light",
    "low_risk_depth",
    "measure_light",
]
