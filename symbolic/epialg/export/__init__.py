"""What a model exports: code, and an appendix."""
