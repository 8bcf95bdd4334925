// Whether a policy that recommends is ready to set the size. docs/commands.md states this rule.

import type { Finding } from '../control/decision.ts';
import { ratio } from '../control/statistics.ts';
import { kindOfWarning } from '../operator/warning-kind.ts';
import type { KneePolicy } from '../policy/resource.ts';
import { findCondition } from '../policy/status.ts';
import { type Account, SILENT_SECONDS } from './account.ts';
import { formatShare, formatSpan } from './figures.ts';

/** Most loads peak once a day. */
const LEAST_SECONDS = 86_400;
const LEAST_COVERAGE = 0.9;
/** Under this share of the time, a difference is taken for noise. */
const NEGLIGIBLE = 0.01;

export interface Verdict {
  result: 'ReadyToSwitch' | 'NotReady' | 'Scaling' | 'Paused';
  /** What stands against the switch, or needs a look in a policy that has made it. */
  missing: Finding<string>[];
}

export function verdictOn(policy: KneePolicy, account: Account | undefined, now: number): Verdict {
  const { spec } = policy;
  if (spec.mode === 'Paused') return { result: 'Paused', missing: [] };
  const faults = [...faultsOf(policy, now), ...(account ? shortfallsOf(account) : [])];
  if (spec.mode !== 'Recommend' && !hasRival(policy)) return { result: 'Scaling', missing: faults };
  const missing = [...lacksOf(account), ...faults];
  return { result: missing.length === 0 ? 'ReadyToSwitch' : 'NotReady', missing };
}

/** It is asked to scale, and stands down for another autoscaler. */
const hasRival = ({ spec, status }: KneePolicy) => spec.mode !== 'Recommend' && status?.mode === 'Recommend';

function faultsOf(policy: KneePolicy, now: number): Finding<string>[] {
  const { metadata, status = {} } = policy;
  const ready = findCondition(status, 'Ready');
  const silence = now - Date.parse(status.lastUpdateTime ?? '') / 1000;
  if (!ready) return [{ reason: 'NoOperator', message: 'No operator has reported on it.' }];
  if (silence > SILENT_SECONDS)
    return [{ reason: 'NoOperator', message: `No operator has reported on it for ${formatSpan(silence)}.` }];
  if (status.observedGeneration !== metadata.generation)
    return [{ reason: 'NotUpToDate', message: 'The operator has not yet reported on the latest edit.' }];
  // Removing the other autoscaler is the switch itself.
  const isFault = ready.status !== 'True' && !hasRival(policy);
  const warnings = (status.warnings ?? []).filter((warning) => kindOfWarning(warning) === 'fault');
  const byMessage = new Map([...(isFault ? [ready] : []), ...warnings].map(({ reason, message }) => [message, reason]));
  return [...byMessage].map(([message, reason]) => ({ reason, message }));
}

/** The data that is still missing for a switch. A confident model is not required, as idle pods may never give one. */
function lacksOf(account: Account | undefined): Finding<string>[] {
  const { watchedSeconds = 0, undecidedSeconds = 0, gapSeconds = 0 } = account?.measured ?? {};
  const decided = watchedSeconds - undecidedSeconds;
  const coverage = ratio(decided, watchedSeconds + gapSeconds);
  if (decided < LEAST_SECONDS) {
    const has = decided > 0 ? formatSpan(decided) : 'none';
    return [{ reason: 'TooShort', message: `It needs a day of data, and has ${has}.` }];
  }
  const message = `It had data for ${formatShare(coverage)} of the time, and needs ${formatShare(LEAST_COVERAGE)}.`;
  return coverage < LEAST_COVERAGE ? [{ reason: 'Gaps', message }] : [];
}

function shortfallsOf({ measured, modelled }: Account): Finding<string>[] {
  const noise = NEGLIGIBLE * measured.watchedSeconds;
  const { ran = 0, wanted = 0 } = modelled.aboveQSeconds ?? {};
  const shortfalls: Finding<string>[] = [];
  if (wanted - ran > noise) {
    const message = `Its sizes would have been above Q for ${formatSpan(wanted - ran)} longer than those that ran.`;
    shortfalls.push({ reason: 'LongerAboveQ', message });
  }
  if (measured.atMaximumSeconds > noise) {
    const message = `It wanted more pods than its maximum for ${formatSpan(measured.atMaximumSeconds)}.`;
    shortfalls.push({ reason: 'AtMaximum', message });
  }
  return shortfalls;
}
