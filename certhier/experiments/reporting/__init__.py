"""What people look at: tables, reports, plots, and the structure of a relaxation."""
