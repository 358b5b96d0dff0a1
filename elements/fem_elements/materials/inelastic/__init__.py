"""Moduli of steel between the proportional limit and yield, for inelastic buckling."""
