"""Who is told of each event, and in what words. Pure: each module covers one procedure."""
