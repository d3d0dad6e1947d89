"""A run, a validation, a study: where measurement meets prediction."""
