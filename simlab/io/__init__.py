"""Files and their formats: safe reading and writing, tables, and the codec for descriptions."""
