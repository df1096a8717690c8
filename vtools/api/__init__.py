"""The Python interface: thin functions over the same code as the commands. See docs/python.md."""
