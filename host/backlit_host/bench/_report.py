class Reporter:
    def __init__(self, config):
        pass
