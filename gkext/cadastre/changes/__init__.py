"""What has changed between two versions of a layer of parcels."""
