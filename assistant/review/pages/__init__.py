"""One module a page. Each handler takes a visit, asks the desk, and renders. Start at `queue`."""
