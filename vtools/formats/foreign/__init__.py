"""Parses and writes other programs' file formats: audio, Praat, ELAN, Kaldi, HTK and NumPy."""
