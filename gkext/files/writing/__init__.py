"""One file for each format that gkext writes, and what they share."""
