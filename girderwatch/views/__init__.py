"""The site and its results, as the page, the API, the report and ``status`` are handed them."""
