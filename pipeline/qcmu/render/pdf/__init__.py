"""The PDFs: their templates' helpers, their charts, and WeasyPrint."""
