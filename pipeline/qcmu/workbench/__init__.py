"""The workbench: the month's work in a browser. It calls the workflows, and holds no rule of its own."""
