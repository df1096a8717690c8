"""Results for people: reports, tables, pictures and pages."""
