"""What the speech models and the talk model share: their folder, fetching a file, and building an ONNX graph."""
