"""`python -m backlit_host` is the `backlit` command."""

from backlit_host._cli import main

main()
