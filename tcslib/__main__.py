"""``python -m tcslib`` is the command ``tcslib``."""

from .runner.command import main

raise SystemExit(main())
