from tests.trackside.broker import broker, mosquitto

__all__ = ["broker", "mosquitto"]
