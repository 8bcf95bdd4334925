import { GRPC_FAILURE_NUMBER, HTTP_FAILURE } from './outcomes.ts';
import { is, like, type Preset, unlike } from './preset.ts';

/** Istio's agent serves Envoy's page and the application's together here, and the injector points annotations at it. */
export const ISTIO_MERGED_PAGE = { port: 15020, path: '/stats/prometheus' };
/** The ports that Istio's and Linkerd's sidecars add to a pod. */
export const MESH_PORTS = [15020, 15021, 15090, 4143, 4191];

const istio = {
  family: 'istio_request_duration_milliseconds',
  unit: 'ms',
  timesTheWait: true,
  // Code 0 is a caller that gave up.
  failed: [like('response_code', `${HTTP_FAILURE}|0`), like('grpc_response_status', GRPC_FAILURE_NUMBER)],
} satisfies Preset;

/** Envoy's own page. The merged one waits for the application, however overloaded that is. */
const istioPage = { sidecar: true, port: 15090, path: '/stats/prometheus' };

const ENVOY_OWN_LISTENERS = 'admin|async-client|agent|(.*[-_])?(stats|ready)([-_].*)?';
/** Kuma names an outbound listener after the Service that it leads to, as in `cart_shop_svc_80`. */
const ENVOY_OUTBOUND_LISTENERS = '.*(egress|outbound|upstream).*|.*_[a-z]*svc_[0-9]+';

const envoyCluster = {
  family: 'envoy_cluster_upstream_rq_time',
  unit: 'ms',
  timesTheWait: true,
  statusCounter: 'envoy_cluster_upstream_rq_xx',
  failed: [is('envoy_response_code_class', '5')],
  cancelledCounter: { name: 'envoy_cluster_upstream_rq_tx_reset' },
  inFlight: { add: ['envoy_cluster_upstream_rq_active', 'envoy_cluster_upstream_rq_pending_active'] },
} satisfies Preset;

export const SIDECARS = {
  istio: {
    ...istio,
    ...istioPage,
    inbound: [is('reporter', 'destination')],
    otherwise: 'a gateway has only reporter="source", which the preset istio-gateway reads',
  },
  'istio-gateway': {
    ...istio,
    ...istioPage,
    // A sidecar reports its application's outbound calls in the same way, so only the name tells a gateway.
    inbound: [
      is('reporter', 'source'),
      like('source_workload', '.*((ingress|egress|eastwest)-?gateway.*|gateway-istio)|istio-ingress'),
    ],
  },
  linkerd: {
    family: 'response_latency_ms',
    unit: 'ms',
    signature: { labels: /^direction$/ },
    timesTheWait: true,
    inbound: [is('direction', 'inbound')],
    exclude: [is('route_name', 'probe'), is('srv_port', '4191'), is('target_port', '4191')],
    // A failed gRPC call has status 200, and Linkerd classes 429, Canceled and ResourceExhausted as successes.
    statusCounter: 'response_total',
    failed: [
      like('status_code', HTTP_FAILURE),
      is('classification', 'failure'),
      like('grpc_status', GRPC_FAILURE_NUMBER),
    ],
    sidecar: true,
    port: 4191,
    path: '/metrics',
  },
  envoy: {
    family: 'envoy_http_downstream_rq_time',
    unit: 'ms',
    timesTheWait: true,
    inbound: [unlike('envoy_http_conn_manager_prefix', `(?i)${ENVOY_OWN_LISTENERS}|${ENVOY_OUTBOUND_LISTENERS}`)],
    statusCounter: 'envoy_http_downstream_rq_xx',
    failed: [is('envoy_response_code_class', '5')],
    cancelledCounter: { name: 'envoy_http_downstream_rq_rx_reset' },
    // Whatever its name, only the pod itself can call a listener on loopback.
    ownCalls: {
      made: {
        names: ['envoy_listener_http_downstream_rq_completed'],
        matchers: [like('envoy_listener_address', '(127\\.[0-9.]+|\\[__1\\])_[0-9]+')],
      },
    },
    inFlight: { add: ['envoy_http_downstream_rq_active'] },
    sidecar: true,
    port: 9901,
    path: '/stats/prometheus',
  },
} satisfies Record<string, Preset>;

export const GATEWAYS = {
  'ingress-nginx': {
    family: 'nginx_ingress_controller_request_duration_seconds',
    unit: 's',
    timesTheWait: true,
    // A canary's requests are filed under the main Service.
    inbound: [like('canary', '|-')],
    failed: [like('status', HTTP_FAILURE)],
    gateway: {
      label: 'service',
      namespaceLabel: 'namespace',
    },
  },
  traefik: {
    family: 'traefik_service_request_duration_seconds',
    unit: 's',
    timesTheWait: true,
    exclude: [like('protocol', 'websocket|sse')],
    // A gRPC call's code is its gRPC status. 2 is left out, as Traefik also writes it when it saw no status.
    failed: [like('code', `${HTTP_FAILURE}|1|4|8|13|14|15`)],
    gateway: {
      label: 'service',
      cannotWake: 'Traefik does not count requests for a Service that has no pod',
      names: {
        separator: '-',
        forms: [
          // A port. Twenty characters would be the hash after an IngressRoute's own name.
          { before: '', after: '-[^-@]{1,19}@kubernetes[a-z]*' },
          { before: '.*-svc-', after: '-[0-9]+@kubernetesgateway' },
        ],
      },
    },
  },
  'istio-ambient': {
    ...istio,
    gateway: {
      label: 'destination_service_name',
      namespaceLabel: 'destination_service_namespace',
      where: [is('reporter', 'waypoint')],
    },
  },
  'envoy-gateway': {
    ...envoyCluster,
    gateway: {
      label: 'envoy_cluster_name',
      cannotWake: 'Envoy Gateway drops the series of a route that has no pod',
      names: {
        separator: '/',
        forms: [{ before: '(?:http|grpc)route/', after: '/rule/[0-9]+(?:/backend/[0-9]+)?' }],
        areRules: true,
      },
    },
  },
  contour: {
    ...envoyCluster,
    gateway: {
      label: 'envoy_cluster_name',
      names: { separator: '_', forms: [{ before: '', after: '_[0-9]+' }] },
    },
  },
} satisfies Record<string, Preset>;
