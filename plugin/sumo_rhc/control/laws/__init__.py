"""The built-in laws: the paper's, their solved versions, and the field's baselines."""
