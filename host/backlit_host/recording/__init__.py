"""Read, write, measure and check recordings of a chip's pins."""

from backlit_host.recording._save import save

__all__ = ["save"]
