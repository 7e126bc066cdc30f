"""Tables as people save them: text and Parquet, read and written in blocks."""
