"""Every sentence that a user reads: summaries, reasons and notes."""
