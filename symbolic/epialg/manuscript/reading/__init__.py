"""From files to their pieces: displays, inline math, prose, headings and comments."""
