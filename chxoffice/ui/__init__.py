"""The kit for pages, the admin and the API: operations, forms, charts and routes."""
