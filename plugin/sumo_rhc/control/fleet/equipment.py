"""Draws that depend on the seed and the vehicle's id alone."""

from hashlib import blake2b


def equipment_draw(seed: int, vehicle: str) -> float:
    """A number in [0, 1). A vehicle is equipped at every penetration rate above its draw."""
    return _hashed(f"{seed}/{vehicle}")


def car_draw(seed: int, vehicle: str, purpose: str) -> float:
    """A number in [0, 1) that is independent of the equipment's draw, and of other purposes."""
    return _hashed(f"{purpose}/{seed}/{vehicle}")


def _hashed(text: str) -> float:
    digest = blake2b(text.encode(errors="surrogatepass"), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
