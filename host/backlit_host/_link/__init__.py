"""The host's end of the serial link: finding a board, carrying requests, and the client."""
