"""What every other package may use: the chips' registry, units, resources, HTML and files."""
