"""`python -m entrowatch` is the `entrowatch` command."""

from entrowatch.cli.main import main

if __name__ == "__main__":
    main()
