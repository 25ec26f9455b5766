"""Runs the backlit agent with the settings in backlit.json. Ctrl-C: light off, then the REPL."""

import backlit_agent

backlit_agent.main()
