"""Prints pumps.csv. Every lifetime in it is simulated."""

import numpy as np

PUMPS, SCALE, SHAPE = 60, 12_000, 2.2


def main() -> None:
    rng = np.random.default_rng(6)
    lives, in_service = SCALE * rng.weibull(SHAPE, PUMPS), rng.uniform(3_000, 16_000, PUMPS)
    print("pump id,hours,failed")
    for number, (life, age) in enumerate(zip(lives, in_service, strict=True), 1):
        print(f"P{number:02},{min(life, age):.0f},{int(life <= age)}")


if __name__ == "__main__":
    main()
