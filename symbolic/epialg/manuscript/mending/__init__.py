"""What is wrong in a wrong statement, and what to write in its place."""
