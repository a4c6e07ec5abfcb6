"""``python -m gutz``."""

from gutz.cli import main

if __name__ == "__main__":
    main()
