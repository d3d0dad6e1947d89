"""Who is equipped: a draw that depends on the seed and the vehicle's id alone."""

from hashlib import blake2b


def equipment_draw(seed: int, vehicle: str) -> float:
    """A number in [0, 1). A vehicle is equipped at every penetration rate above its draw."""
    digest = blake2b(f"{seed}/{vehicle}".encode(errors="surrogatepass"), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
