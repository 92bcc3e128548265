"""What a design is held to: its metrics, its limits and the conditions that they hold under."""
