import gc


def pytest_collection_finish():
    """Long runs in virtual time would otherwise spend much of it searching pytest's own objects for garbage."""
    gc.freeze()
