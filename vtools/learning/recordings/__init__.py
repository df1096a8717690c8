"""Training, inference and scoring for classifiers that take whole recordings, such as `tdnn`."""
