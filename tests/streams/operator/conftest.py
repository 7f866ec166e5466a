from tests.streams.stores.conftest import store  # noqa: F401
