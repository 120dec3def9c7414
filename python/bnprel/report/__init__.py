"""Reports, notebook tables and exports."""
