"""Clause 4.26 as amended by RC_2008_20. Pure: from what was recorded and the standing data to statements."""
