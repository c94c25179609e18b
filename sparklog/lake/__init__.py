"""The same tables as Parquet files, which many machines can write at once."""
