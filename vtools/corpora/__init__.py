"""From the lists, folders and annotations that people keep to recordings with tokens."""
