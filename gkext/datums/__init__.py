"""Moving between datums."""
