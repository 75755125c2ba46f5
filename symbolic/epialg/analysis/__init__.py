"""From a model to its disease-free state, F, V and R0."""
