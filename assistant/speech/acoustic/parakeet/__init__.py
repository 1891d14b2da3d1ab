"""Runs NVIDIA's Parakeet TDT: a FastConformer encoder, and a transducer that scores texts. Start at `model`."""
