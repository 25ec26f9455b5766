"""Runs the backlit agent with the settings in backlit.json. Ctrl-C: light off, then the REPL."""

import supervisor

import backlit_agent

# Any write to the drive, even by a file indexer, would otherwise restart this and blink the light.
supervisor.runtime.autoreload = False
try:
    backlit_agent.main()
finally:
    supervisor.runtime.autoreload = True
