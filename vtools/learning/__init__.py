"""Fitting, predicting, cross-validation, ranking and normalising."""
