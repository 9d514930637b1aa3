"""What shippers owe and pay."""
