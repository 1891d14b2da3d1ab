"""Holds the model that classifies free talk: a pretrained text encoder, with weights that Inteso fine-tuned."""
