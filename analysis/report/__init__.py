"""The report folder: every table and figure as files, and one page that shows them."""
