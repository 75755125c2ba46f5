"""The model file, its grammar and its names."""
