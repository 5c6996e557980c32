"""``python -m tcslib`` is the command ``tcslib``."""

from .study.command import main

raise SystemExit(main())
