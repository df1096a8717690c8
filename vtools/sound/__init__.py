"""Signal-level tools: additive noise and reverberation, broad-class segmentation, synthesis."""
