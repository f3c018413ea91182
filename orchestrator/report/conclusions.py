"""A study's findings in sentences."""

import math
from collections.abc import Mapping
from typing import Any

from ipva.orchestrator.basics.formatting import number, short_key, swept_value, with_interval
from ipva.orchestrator.basics.metrics import METRICS
from ipva.orchestrator.study.results import Results

_WORDS = {
    "power_W": "harvested power",
    "acc_rms_mps2": "RMS acceleration",
    "tyre_load_rms_N": "RMS tyre load",
    "road_power_W": "power drawn from the road",
}
_MOST_CASES = 12


def conclusions(results: Results) -> list[str]:
    if results.manifest["swept"]:
        return _best_points(results)
    baseline, *others = results.summary.to_dict("records")
    amounts = [
        f"{words} {_amount(baseline, m)}"
        for m, words in _WORDS.items()
        if not math.isnan(baseline[m])
    ]
    sentences = [
        f"“{baseline['case']}” is the baseline: {', '.join(amounts) or 'no run finished'}."
    ]
    for row in others[:_MOST_CASES]:
        changes = [
            _change(row, metric) for metric in _WORDS if not math.isnan(row[f"{metric}_change_pct"])
        ]
        sentences.append(f"“{row['case']}”: {', '.join(changes) or 'nothing to compare'}.")
    return sentences


def _amount(row: Mapping[Any, Any], metric: str) -> str:
    return f"{with_interval(row[metric], row[f'{metric}_ci95'])} {METRICS[metric].unit}".strip()


def _change(row: Mapping[Any, Any], metric: str) -> str:
    change, half_width = row[f"{metric}_change_pct"], row[f"{metric}_change_ci95_pct"]
    if abs(change) <= half_width or abs(change) < 0.05:
        return f"no clear change in {_WORDS[metric]}"
    return f"{number(abs(change), 2)}% {'more' if change > 0 else 'less'} {_WORDS[metric]}"


def _best_points(results: Results) -> list[str]:
    sentences = []
    complete = results.summary[results.summary["failed"] == 0]
    for case, rows in list(complete.groupby("case", sort=False))[:_MOST_CASES]:
        parts = []
        for metric in results.manifest["pareto"]:
            if rows[metric].notna().any():
                scores = rows[metric] * METRICS[metric].better
                ties = rows[scores == scores.max()]
                best = ties.to_dict("records")[0]
                keys = [key for key in results.manifest["swept"] if ties[key].nunique() == 1]
                where = ", ".join(f"{short_key(key)} = {swept_value(best[key])}" for key in keys)
                parts.append(
                    f"{METRICS[metric].label} is at best {_amount(best, metric)}"
                    + f", at {where}" * bool(keys)
                    + "."
                )
        sentences.append(f"“{case}”: {' '.join(parts)}")
    return sentences
