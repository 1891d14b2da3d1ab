"""What trainers and auditors do with logged calls: replay, correct, count, export. Start at `call_details`."""
