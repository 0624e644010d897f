from tests.rig.remote.fixtures import remote  # noqa: F401
