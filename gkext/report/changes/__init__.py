"""The page and the workbook on what has changed between two versions."""
