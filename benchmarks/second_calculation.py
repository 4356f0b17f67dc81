"""What the second calculation adds to the processor time of a command.

python -m benchmarks.second_calculation calc pakistan-35-20 --data MARKET --out FOLDER --no-report
"""

from collections.abc import Callable
from dataclasses import replace
from time import process_time
from typing import Any

from indexmill.cli.app import main
from indexmill.quality import control_totals, fund_check, gate

spent: list[float] = []


def timed(work: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        started, answer = process_time(), work(*arguments)
        spent.append(process_time() - started)
        return answer

    return run


if __name__ == "__main__":
    for name in ("open_fund", "follow"):
        setattr(control_totals, name, timed(getattr(control_totals, name)))
    check = replace(fund_check.CHECK, measure=timed(fund_check.CHECK.measure))
    gate.CHECKS = tuple(check if each is fund_check.CHECK else each for each in gate.CHECKS)
    try:
        main()
    finally:
        rest = process_time() - sum(spent)
        print(f"It adds {sum(spent):.2f} s to {rest:.2f} s: {sum(spent) / rest:.1%}")
