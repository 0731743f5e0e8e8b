import sys

from recompute import outcomes

found = list(outcomes())
for outcome in found:
    print(f"{outcome.name} = {outcome.value}" + (f"  FAILED: {outcome.fault}" if outcome.fault else ""))
failed = sum(outcome.fault is not None for outcome in found)
print(f"{len(found) - failed} of {len(found)} values confirmed.")
sys.exit(1 if failed or not found else 0)
