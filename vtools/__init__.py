"""Compare representations of speech, and classifiers, on vowels, phones and short words."""

__version__ = "0.1.0"
