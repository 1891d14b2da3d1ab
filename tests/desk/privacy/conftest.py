from tests.desk.privacy.support import railway

__all__ = ["railway"]
