"""What an experienced checker would query in a model: see `Model.check`."""
