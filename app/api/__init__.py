"""Serves the HTTP API. It keeps no state of its own, never solves, and never imports Numba.

`server` runs the app that `factory` builds. The routes are in `pairs`, `batches`, `collections`, `graphs` and
`about`, and `jobs` has what pairs and batches share. A request for a job takes these steps:

1. `body_reader` reads the body. It has a light one checked on a thread, and others by `task_processes`.
2. `json_parsing` parses it, and the `admission` module beside its route checks it against the limits.
3. `jobs` stores and queues it in the broker, where a worker takes it.
4. `notifications` wakes the requests that wait for it, and `event_streams` sends its events.
5. `renderer` makes one copy of its result for all readers, and `spooling` sends that from a file.

`errors` turns an exception at any step into a problem document.
"""
