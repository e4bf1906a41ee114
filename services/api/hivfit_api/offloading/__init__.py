"""Heavy requests are answered by helper processes, which have the same routes as the API.

A route pays from its `Allowance` for what it is about to read. If that runs out, the request starts
again in a helper. So a route must pay before it writes anything.
"""
