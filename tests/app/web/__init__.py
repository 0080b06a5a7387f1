"""Makes these tests a package, so that the browser closes when they end.

Playwright holds the thread's event loop until then.
"""
