"""The check that independent draws, or particles, will fit in memory."""

from mcmclib._arguments import fits


def check_room(
    size: int,
    entries: int,
    remedy: str = "Ask for a smaller size, and if need be average over several runs.",
    copies: int = 4,
) -> None:
    """Refuse `size` draws of `entries` numbers, of which the work makes `copies`."""
    # A Gibbs sampler asks at every step, and looking up the memory is slow.
    if (need := 8 * copies * entries * size) > 1e8:
        fits(f"{size:,} draws", need, remedy)
