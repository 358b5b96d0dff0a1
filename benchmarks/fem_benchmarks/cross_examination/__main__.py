"""`python -m fem_benchmarks.cross_examination`."""

from fem_benchmarks.cross_examination.command import cross_examine

if __name__ == "__main__":
    cross_examine()
