"""What make bench measures, and the baselines that it is measured against."""
