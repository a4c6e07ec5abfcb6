"""``python -m multiplet``."""

from multiplet.cli import main

if __name__ == "__main__":
    main()
