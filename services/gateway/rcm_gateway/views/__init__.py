"""Answering reads: from stored rows, or by working them out."""
