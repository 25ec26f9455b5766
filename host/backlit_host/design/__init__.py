"""Choose and check the parts around a chip."""
