"""A package, so that the browser closes when its tests end: Playwright holds the thread's event loop."""
