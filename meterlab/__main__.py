"""`python -m meterlab`."""

from .cli import main

raise SystemExit(main())
