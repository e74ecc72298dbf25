"""Area reports and maps. Their libraries come with the report extra, and are imported on use."""
