"""`python -m dshlab`, for where the `dshlab` script is not on the path."""

from dshlab.cli import main

if __name__ == "__main__":
    main()
