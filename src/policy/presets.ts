import type { Matcher } from './metrics-matchers.ts';

export const TIMERS = ['ResponseTime', 'ServiceTime'] as const;
export type Timer = (typeof TIMERS)[number];
export const MEASURES = ['Auto', ...TIMERS] as const;
export type Measures = (typeof MEASURES)[number];
export type LatencyUnit = 's' | 'ms' | 'us' | 'ns';

/** All that is known of one stack's request metrics. */
export interface Preset {
  family: string;
  unit: LatencyUnit;
  /** The timer is known to start before the request waits for a server. Where it is not, that is found out. */
  timesTheWait?: boolean;
  /** A process serves all its requests on one thread, so it can use one core. */
  oneThread?: boolean;
  /** Requests run together in a batch, and slow each other. */
  batches?: boolean;
  /** The series that are the workload's inbound requests. */
  inbound?: Matcher[];
  /** Probes and scrapes: a series that meets any of these is left out. */
  exclude?: Matcher[];
  /** A request failed if its series meets any of these. Defaults to `FAILED_STATUS`. */
  failed?: Matcher[];
  /** The counter that has the status, where the latency family has none. */
  statusCounter?: string;
  inFlight?: {
    add: string[];
    subtract?: string[];
    /** A gauge of the requests that wait for a server, which are added too. */
    waiting?: string;
    /** The scrape is itself one of the requests counted. */
    countsScrape?: boolean;
  };
  /** The CPU counter of the process that does the work. */
  cpu?: { name: string; unit: LatencyUnit };
  /** The page comes from a proxy in the pod, so the pod's annotations may describe another page. */
  sidecar?: boolean;
  /** A port that only serves metrics, whether or not the pod declares it. */
  port?: number;
  /** The application's usual port, tried when the pod leaves the choice open. */
  usualPort?: number;
  path?: string;
  /** The series live on a gateway's pods, and name the workload's Service in this label. */
  gateway?: {
    label: string;
    /** Set where there is no namespace label: the value is then NAMESPACE-SERVICE followed by this pattern. */
    suffix?: string;
  };
}

const is = (label: string, value: string): Matcher => ({ label, op: '=', value });
const like = (label: string, value: string): Matcher => ({ label, op: '=~', value });

const FAILURE = '5..|429';
const PROBE_ROUTES =
  '/?(metrics|health(z|check)?(/(live|ready|liveness|readiness))?|ready|readyz|readiness|livez|liveness)/?';
const probesIn = (...labels: string[]) => labels.map((label) => like(label, PROBE_ROUTES));

/** Libraries that share a family name differ in their status label, so all the usual ones are tried. */
export const FAILED_STATUS = [
  'code',
  'status',
  'status_code',
  'response_code',
  'http_status_code',
  'http_response_status_code',
].map((label) => like(label, FAILURE));

export const PROCESS_CPU = { name: 'process_cpu_seconds_total', unit: 's' } as const;

const openTelemetry = {
  family: 'http_server_request_duration_seconds',
  unit: 's',
  cpu: PROCESS_CPU,
} as const;

const presets = {
  istio: {
    family: 'istio_request_duration_milliseconds',
    unit: 'ms',
    timesTheWait: true,
    inbound: [is('reporter', 'destination')],
    // Code 0 is a client that gave up. The gRPC codes are those that the grpc preset names.
    failed: [like('response_code', `${FAILURE}|0`), like('grpc_response_status', '2|4|8|13|14|15')],
    sidecar: true,
    port: 15020,
    path: '/stats/prometheus',
  },
  linkerd: {
    family: 'response_latency_ms',
    unit: 'ms',
    timesTheWait: true,
    inbound: [is('direction', 'inbound')],
    exclude: [is('route_name', 'probe'), is('srv_port', '4191'), is('target_port', '4191')],
    failed: [like('status_code', FAILURE)],
    sidecar: true,
    port: 4191,
    path: '/metrics',
  },
  envoy: {
    family: 'envoy_http_downstream_rq_time',
    unit: 'ms',
    timesTheWait: true,
    inbound: [{ label: 'envoy_http_conn_manager_prefix', op: '!~', value: 'admin|async-client' }],
    statusCounter: 'envoy_http_downstream_rq_xx',
    failed: [is('envoy_response_code_class', '5')],
    inFlight: { add: ['envoy_http_downstream_rq_active'] },
    sidecar: true,
    port: 9901,
    path: '/stats/prometheus',
  },
  'ingress-nginx': {
    family: 'nginx_ingress_controller_request_duration_seconds',
    unit: 's',
    timesTheWait: true,
    // 499 is a client that gave up.
    failed: [like('status', `${FAILURE}|499`)],
    gateway: { label: 'service' },
  },
  traefik: {
    family: 'traefik_service_request_duration_seconds',
    unit: 's',
    timesTheWait: true,
    exclude: [like('protocol', 'websocket|sse')],
    failed: [like('code', `${FAILURE}|499`)],
    gateway: { label: 'service', suffix: '-[^-@]+@kubernetes[a-z]*' },
  },
  opentelemetry: {
    ...openTelemetry,
    exclude: probesIn('http_route'),
    inFlight: { add: ['http_server_active_requests'], countsScrape: true },
    port: 9464,
  },
  spring: {
    family: 'http_server_requests_seconds',
    unit: 's',
    exclude: [like('uri', '/(actuator|q)(/.*)?'), ...probesIn('uri')],
    failed: [like('status', FAILURE)],
    // Spring with histograms, Spring without, and Quarkus: a page has one of them.
    inFlight: {
      add: [
        'http_server_requests_active_seconds_gcount',
        'http_server_requests_active_seconds_count',
        'http_server_active_requests',
      ],
      countsScrape: true,
    },
    cpu: { name: 'process_cpu_time_ns_total', unit: 'ns' },
    usualPort: 8080,
    path: '/actuator/prometheus',
  },
  aspnet: {
    ...openTelemetry,
    // prometheus-net's `endpoint` is renamed where the Prometheus Operator adds its own.
    exclude: probesIn('http_route', 'endpoint', 'exported_endpoint'),
    inFlight: { add: ['http_server_active_requests', 'http_requests_in_progress'], countsScrape: true },
    usualPort: 8080,
  },
  grpc: {
    family: 'grpc_server_handling_seconds',
    unit: 's',
    inbound: [is('grpc_type', 'unary')],
    exclude: [is('grpc_service', 'grpc.health.v1.Health')],
    statusCounter: 'grpc_server_handled_total',
    failed: [like('grpc_code', 'Unknown|DeadlineExceeded|ResourceExhausted|Internal|Unavailable|DataLoss')],
    inFlight: { add: ['grpc_server_started_total'], subtract: ['grpc_server_handled_total'] },
    cpu: PROCESS_CPU,
  },
  'prom-client': {
    family: 'http_request_duration_seconds',
    unit: 's',
    oneThread: true,
    exclude: probesIn('route', 'path', 'handler'),
    cpu: PROCESS_CPU,
  },
  fastapi: {
    family: 'http_request_duration_seconds',
    unit: 's',
    oneThread: true,
    exclude: probesIn('handler'),
    statusCounter: 'http_requests_total',
    failed: [like('status', FAILURE)],
    inFlight: { add: ['http_requests_inprogress'], countsScrape: true },
    cpu: PROCESS_CPU,
    usualPort: 8000,
  },
  vllm: {
    family: 'vllm:e2e_request_latency_seconds',
    unit: 's',
    timesTheWait: true,
    statusCounter: 'vllm:request_success_total',
    failed: [like('finished_reason', 'abort|error')],
    inFlight: { add: ['vllm:num_requests_running'], waiting: 'vllm:num_requests_waiting' },
    batches: true,
    usualPort: 8000,
  },
} satisfies Record<string, Preset>;

export type PresetName = keyof typeof presets;
export const PRESETS: Record<PresetName, Preset> = presets;
export const PRESET_NAMES = Object.keys(presets) as PresetName[];
