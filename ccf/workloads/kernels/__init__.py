"""What the workloads do inside one task, or on the driver. Nothing here knows of Spark.

Only `structure` and `bounds` need SciPy, and tasks use neither.
"""
