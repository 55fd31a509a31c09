from support.land import both_readers, flat  # noqa: F401
