"""The reports. Each module registers its own."""
