"""From a model to arrays: batches of cells, numbered DOFs, eliminated constraints and loads."""
