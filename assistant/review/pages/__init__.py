"""One module for each page. A handler takes a `PageRequest`, calls `assistant.desk`, and renders. Start at `queue`."""
