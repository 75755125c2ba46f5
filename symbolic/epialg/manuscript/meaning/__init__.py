"""What the expressions of a paper stand for, given the model."""
