"""What profiles and the bootstrap compute with."""
