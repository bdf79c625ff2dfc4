"""``python -m mipy``."""

from mipy.cli import main

if __name__ == "__main__":
    main()
