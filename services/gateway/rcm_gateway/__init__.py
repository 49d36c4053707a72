"""Identity, order of receipt, the market clock and the views."""
