"""Try the laws on many generated markets, or write the smallest form of one that breaks them."""

import argparse
import sys
import time
from collections import defaultdict
from pathlib import Path

import yaml

from tests.laws.calendars import BASE
from tests.laws.given import rules_of
from tests.laws.plan import draw
from tests.laws.trial import PASSES, build, judge, shrink


def run(seeds):
    started, verdicts = time.process_time(), defaultdict(list)
    for seed in seeds:
        verdict, _ = judge(draw(seed))
        verdicts[verdict].append(seed)
        if verdict not in PASSES:
            print(f"{seed}: {verdict}", file=sys.stderr)
    print(f"{len(seeds):,} markets in {time.process_time() - started:.0f} s of processor time")
    for verdict, found in sorted(verdicts.items(), key=lambda each: -len(each[1])):
        print(f"{len(found):7,} {verdict}", *([] if verdict in PASSES else found[:8]))
    return bool(verdicts.keys() - set(PASSES))


def show(seed, folder):
    plan = draw(seed)
    if judge(plan)[0] not in PASSES:
        plan = shrink(plan)
    market, tables = build(plan)
    (folder / "market").mkdir(parents=True)
    for name, frame in tables.items():
        frame.to_csv(folder / "market" / f"{name}.csv", index=False)
    (folder / "index.yaml").write_text(yaml.safe_dump({"id": "test"} | rules_of(market)))
    print(*judge(plan), plan.treatment, dict(plan.options), sep="\n")
    for name in ("actions", "holidays", "decisions"):
        if name in tables:
            print(tables[name].dropna(axis=1, how="all").to_string(index=False, na_rep=""))
    print(f"indexmill calc {folder}/index.yaml --data {folder}/market --from {BASE} --out out")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.laws", description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=1000, help="how many markets")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--show", type=int, metavar="SEED", help="shrink this market, and write it")
    parser.add_argument("--out", type=Path, help="a new folder for it, by default out/laws/SEED")
    given = parser.parse_args()
    if given.show is None:
        sys.exit(run(range(given.first, given.first + given.count)))
    folder = given.out or Path("out", "laws", str(given.show))
    if (folder / "market").exists():
        parser.error(f"{folder} already holds a market. Delete it, or give another --out.")
    show(given.show, folder)
