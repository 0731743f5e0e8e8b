"""Every sentence that a user reads: kept as a message, and put into a language at the edge."""
