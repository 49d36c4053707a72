"""What the operator has still to set up. It is worked out from the facts each time, so nothing is ticked."""
