"""Pure folds from observations to Knowledge."""
