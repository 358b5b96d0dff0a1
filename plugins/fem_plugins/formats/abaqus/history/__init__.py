"""The steps of a deck: their supports and loads, and running them in turn."""
