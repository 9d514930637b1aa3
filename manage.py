#!/usr/bin/env python
"""The same as the `pawl` command."""

from pawl.cli import main

if __name__ == "__main__":
    main()
