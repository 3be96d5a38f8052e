"""`python -m slaptorch`."""

from slaptorch.cli import main

if __name__ == "__main__":
    main()
