"""One document of tables and figures, and the forms in which it is written. It knows no finance."""
