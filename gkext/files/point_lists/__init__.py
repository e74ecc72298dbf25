"""The steps from the rows of a surveyor's list to its columns."""
