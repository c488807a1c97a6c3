"""`python -m dd_estimator` is the `dd-estimator` command."""

import sys

from .cli.main import main

sys.exit(main())
