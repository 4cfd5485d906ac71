"""Read and write problems and solutions."""
