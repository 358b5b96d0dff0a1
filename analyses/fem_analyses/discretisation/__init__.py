"""Estimates of the error that comes of too few cells, from `Element.inner_shapes`."""
