class BadFile(Exception):
    """The file cannot be used. Each message names its cause, and its place where it has one."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults
