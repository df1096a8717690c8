"""PCA, feature selection, standardisation and speaker-independent splits."""
