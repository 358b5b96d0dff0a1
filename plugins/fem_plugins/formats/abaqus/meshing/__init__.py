"""The nodes, elements, sets and surfaces of a deck, and its coordinate systems."""
