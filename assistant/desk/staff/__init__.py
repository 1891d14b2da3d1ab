"""Manages people, their sessions, and what each may see. Start at `enrolment`."""
