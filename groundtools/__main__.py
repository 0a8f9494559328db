"""The entry point of `python -m groundtools`."""

from groundtools.cli import main

if __name__ == "__main__":
    main()
