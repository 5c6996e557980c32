"""Figure style, maps, HTML and progress. It takes plain data, and knows nothing of the model."""
