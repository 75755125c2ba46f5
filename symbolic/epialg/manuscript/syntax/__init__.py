"""From the tokens of a display to statements and expression trees."""
