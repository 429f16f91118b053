"""`python -m sueflow.engine` is the `sueflow` command."""

import sys

from .cli import main

sys.exit(main())
