"""The parts of training that need torch. Nothing that scores tokens imports these."""
