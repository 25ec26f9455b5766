"""Files of traces. `load` and `save` choose among the formats, and each format is one module."""
