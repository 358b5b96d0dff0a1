"""From the materials and sections of a deck to groups of elements."""
