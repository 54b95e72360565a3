"""What every room shares: messages, reasons, the road and array types."""
