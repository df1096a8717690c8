"""Training, inference, cross-validation, feature ranking and speaker normalisation."""
