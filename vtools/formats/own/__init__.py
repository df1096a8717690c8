"""Our own files: archives, streams, models and journals."""
