"""The web console: the API's commands and views as pages, rendered on the server."""
