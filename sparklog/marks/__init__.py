"""What a PySpark application calls to name its work. Standard library and pyspark only."""
