"""Pictures and reports of models and results."""
