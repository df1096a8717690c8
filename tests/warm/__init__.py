"""A Python that has already imported everything, so that a test's commands start at once.

bin/vt runs `python.py` in place of Python. That hands its arguments, folder, environment and
standard streams to `server.py`, which forks a process for the command. Tests of starting up, of
signals and of limits on a process are marked `cold`, and get the real Python.
"""
