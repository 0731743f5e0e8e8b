"""Results to PDF, HTML, XLSX, CSV and JSON. It formats and never computes."""
