import type { z } from 'zod';
import { type metricsSchema, unitInName } from '../policy/metrics.ts';
import { PRESET_NAMES, PRESETS, type PresetName } from '../policy/presets.ts';
import { FamilyNames } from './exposition/families.ts';

export interface Detection {
  /** The preset that fits best. */
  preset?: PresetName;
  /** The page's latency metrics, the likeliest to time inbound requests first. All are valid names. */
  latencyFamilies: string[];
  /** A policy's `metrics`, unless the page has no latency metric whose unit is known. */
  metrics?: z.input<typeof metricsSchema>;
}

/** What tells apart the stacks that share a family name. */
const SIGNATURES: Partial<Record<PresetName, RegExp>> = {
  aspnet: /^(# TYPE )?(kestrel|aspnetcore|dotnet|process_runtime_dotnet)_/m,
  'prom-client': /^(# TYPE )?nodejs_|^http_request_duration_seconds_count\{[^\n]{0,500}\bstatus_code=/m,
  fastapi: /^(# TYPE )?http_request_duration_highr_seconds/m,
};

/** Proxies come first, as their timers include the wait, and vLLM before the web framework that it runs on. */
function rank(name: PresetName): number {
  if (name === 'vllm') return 0;
  if (PRESETS[name].sidecar) return 1;
  return SIGNATURES[name] ? 2 : 3;
}

/** Works out from a pod's page how a policy should read it. */
export function detectMetrics(page: string): Detection {
  const names = new FamilyNames();
  names.add(Buffer.from(page));
  const latencyFamilies = names.latencyFamilies();
  // A gateway's own pod is read by name: its preset is for the workloads behind it.
  const [preset] = PRESET_NAMES.filter(
    (name) => !PRESETS[name].gateway && names.has(PRESETS[name].family) && (SIGNATURES[name]?.test(page) ?? true),
  ).sort((a, b) => rank(a) - rank(b));
  if (preset) return { preset, latencyFamilies, metrics: { preset } };

  const name = latencyFamilies.find(unitInName);
  return name ? { latencyFamilies, metrics: { latency: { name } } } : { latencyFamilies };
}
