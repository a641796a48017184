"""Output for people to read: plots, text tables, HTML reports and files of results."""
