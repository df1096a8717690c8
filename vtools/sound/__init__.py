"""Making and cutting up sound: noise, the segmenter and synthesis."""
