"""Supply points and their registrations."""
