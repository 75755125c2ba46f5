"""From a manuscript to a verdict on each of its equations."""
