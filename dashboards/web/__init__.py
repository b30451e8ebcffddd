"""The built-in page and the HTTP API. They show what a ``Source`` hands them."""
