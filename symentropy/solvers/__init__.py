"""The algorithms. Each folder's laws.py takes a `Problem` and gives a `Solution`; its states.py gives distributions."""
