"""What is asked, as data: an equation with its protocol, an initial distribution, and a functional of the path."""
