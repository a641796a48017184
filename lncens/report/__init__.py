"""What people see: plots, the HTML report, and files of results."""
