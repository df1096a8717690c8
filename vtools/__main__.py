"""python -m vtools is vt."""

from vtools.cli.vt import main

if __name__ == "__main__":
    main()
