"""Superset's settings. Its own database is a SQLite file in SUPERSET_HOME."""

import os

from superset.config import TALISMAN_CONFIG

SECRET_KEY = os.environ["SUPERSET_SECRET_KEY"]
# Superset's pages load a tracking pixel. This makes the browser refuse it, and any other remote image or data.
TALISMAN_CONFIG["content_security_policy"] |= {"img-src": ["'self'", "blob:", "data:"], "connect-src": ["'self'"]}
