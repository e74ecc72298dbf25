"""The jobs behind the commands, from files to files."""
