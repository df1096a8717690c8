"""Acoustic phonetics: formant measurement, pitch tracking and vowel spaces."""
