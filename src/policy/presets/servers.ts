import { ACTUATOR, PROBE_ROUTES, PROCESS_CPU, probesIn, QUEUE_PROXY_METRICS } from './frameworks.ts';
import { HTTP_FAILURE } from './outcomes.ts';
import { is, like, type Preset, unlike } from './preset.ts';

/**
 * Proxies that are themselves the workload, or stand in its pod, and metrics made from its traces. Their series mean
 * what these say however they are asked for, so a policy that names only the family is read by them too.
 */
export const SERVERS = {
  caddy: {
    family: 'caddy_http_request_duration_seconds',
    unit: 's',
    repeatedBy: 'handler',
    repeats: {
      // The handlers that end a request. Those inside a subroute have no series of their own.
      partial: ['reverse_proxy', 'file_server', 'static_response', 'error', 'subroute'],
      // Each `header` or `vars` line is a handler, and all of a kind share one series.
      inflated: ['headers', 'vars'],
    },
    exclude: [is('handler', 'metrics')],
    failed: [like('code', HTTP_FAILURE)],
    // Version 2.6 does not time a request whose upstream is down. Other handlers count a missing file here too.
    cancelledCounter: { name: 'caddy_http_request_errors_total', matchers: [is('handler', 'reverse_proxy')] },
    cpu: PROCESS_CPU,
    usualPort: 2019,
  },
  apisix: {
    family: 'apisix_http_latency',
    unit: 'ms',
    isCached: true,
    inbound: [like('type', '|request')],
    exclude: [is('request_type', 'websocket')],
    statusCounter: 'apisix_http_status',
    failed: [like('code', HTTP_FAILURE)],
    usualPort: 9091,
    path: '/apisix/prometheus/metrics',
  },
  kong: {
    family: 'kong_request_latency_ms',
    unit: 'ms',
    statusCounter: 'kong_http_requests_total',
    failed: [like('code', HTTP_FAILURE)],
    usualPort: 8100,
  },
  'nginx-vts': {
    family: 'nginx_vts_server_request_duration_seconds',
    unit: 's',
    // These rows are the sums of the others.
    inbound: [unlike('host', '\\*'), unlike('code', 'total')],
    statusCounter: 'nginx_vts_server_requests_total',
    failed: [like('code', HTTP_FAILURE)],
    path: '/status/format/prometheus',
  },
  knative: {
    family: 'http_server_request_duration_seconds',
    unit: 's',
    signature: { metrics: QUEUE_PROXY_METRICS },
    failed: [like('http_response_status_code', HTTP_FAILURE)],
    sidecar: true,
    port: 9091,
    path: '/metrics',
  },
  'knative-legacy': {
    family: 'revision_request_latencies',
    unit: 'ms',
    failed: [like('response_code', HTTP_FAILURE)],
    sidecar: true,
    port: 9091,
    path: '/metrics',
  },
  dapr: {
    // The sidecar is the application's client. Its own server times the calls that the application makes.
    family: 'dapr_http_client_roundtrip_latency',
    unit: 'ms',
    // Calls to an HTTPEndpoint are timed here too, and no label tells them apart. Each is counted as an invocation.
    signature: { metrics: /^dapr_/, unless: /^dapr_runtime_service_invocation_req_sent_total$/ },
    ownCalls: {
      made: { names: ['dapr_runtime_service_invocation_req_sent_total'] },
      delivered: {
        names: [
          'dapr_runtime_service_invocation_res_sent_total',
          'dapr_component_pubsub_ingress_count',
          'dapr_component_pubsub_ingress_bulk_count',
          'dapr_component_input_binding_count',
          'dapr_grpc_io_server_completed_rpcs',
        ],
        // The last also counts invocations, and the application's calls to its sidecar.
        matchers: [like('grpc_server_method', '|.*/CallActor.*')],
      },
    },
    exclude: [like('path', '/?dapr/(config|subscribe)'), ...probesIn('path')],
    failed: [like('status', HTTP_FAILURE)],
    usualPort: 9090,
  },
  'span-metrics': {
    family: 'traces_span_metrics_duration_milliseconds',
    unit: 'ms',
    isCached: true,
    inbound: [like('span_kind', '(?i)SPAN_KIND_SERVER')],
    exclude: [like('span_name', `(GET |HEAD )?(/${PROBE_ROUTES}|${ACTUATOR})`)],
    // A feature gate, spanmetrics.statusCodeConvention.useOtelPrefix, chooses the label.
    failed: [like('status_code', '(?i)STATUS_CODE_ERROR'), like('otel_status_code', '(?i)ERROR')],
    usualPort: 8889,
  },
} satisfies Record<string, Preset>;
