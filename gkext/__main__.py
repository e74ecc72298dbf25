"""``python -m gkext``."""

from gkext.cli import main

if __name__ == "__main__":
    main()
