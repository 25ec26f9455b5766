"""Judge a light: its flashes, its dropouts and its flicker."""

from backlit_host.recording.light._flashes import Blip
from backlit_host.recording.light._flicker import Flicker, low_risk_depth
from backlit_host.recording.light._summary import Light, LightWatcher, judge_light

__all__ = ["Blip", "Flicker", "Light", "LightWatcher", "judge_light", "low_risk_depth"]
