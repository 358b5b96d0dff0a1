"""Eigen-buckling, elastic and inelastic, and the preloaded structure that it starts from."""
