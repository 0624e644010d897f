import sys
from concurrent.futures import ProcessPoolExecutor

from tests.world.story import tell


def lie_of(seed):
    lie = tell(seed)[1]
    return str(lie) if lie else ""


def main(first, end=None):
    if end is None:
        trace, lie = tell(first)
        print(*trace, lie or "No lie was found.", sep="\n")
        return int(lie is not None)
    seeds = range(first, end)
    failed = 0
    with ProcessPoolExecutor() as pool:
        for seed, lie in zip(seeds, pool.map(lie_of, seeds, chunksize=20), strict=True):
            if lie:
                failed += 1
                print(f"seed {seed}: {lie}", flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} seeds passed.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
