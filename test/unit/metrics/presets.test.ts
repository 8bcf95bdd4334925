import { describe, expect, test } from 'vitest';
import { growthBetween } from '../../../src/metrics/counters.ts';
import { detectMetrics } from '../../../src/metrics/detect.ts';
import { planOf } from '../../../src/metrics/plan.ts';
import { measuresOf, metricsSchema } from '../../../src/policy/metrics.ts';
import { BY_NAME, FAMILY, parse, series } from '../../support/metrics.ts';

const plan = (metrics) => planOf(metricsSchema.parse(metrics));

function growth(page: string, metrics) {
  const start = { time: 0, series: new Map(), cpu: 0 };
  return growthBetween(start, { time: 5, ...parse(page, metrics) }, plan(metrics));
}

const lines = (family: string, ...rows) =>
  rows.map(([labels, count, sum]) => series(labels, count, sum, family)).join('');
const CPU = 'process_cpu_seconds_total 4\nprocess_cpu_time_ns_total 4E9\n';

/** Each page has 10 successes that took 2 s in all, 3 failures, and traffic that must be left out. */
const PAGES = {
  istio: lines(
    'istio_request_duration_milliseconds',
    ['reporter="destination",response_code="200"', 10, 2000],
    ['reporter="destination",response_code="503"', 2, 1],
    ['reporter="destination",response_code="200",grpc_response_status="14"', 1, 1],
    ['reporter="source",response_code="200"', 99, 99],
  ),
  linkerd: lines(
    'response_latency_ms',
    ['direction="inbound",status_code="200"', 10, 2000],
    ['direction="inbound",status_code="502"', 3, 1],
    ['direction="inbound",route_name="probe",status_code="200"', 99, 99],
    ['direction="outbound",status_code="200"', 99, 99],
  ),
  envoy: `${lines(
    'envoy_http_downstream_rq_time',
    ['envoy_http_conn_manager_prefix="in"', 13, 2000],
    ['envoy_http_conn_manager_prefix="admin"', 99, 99],
  )}envoy_http_downstream_rq_xx{envoy_response_code_class="5",envoy_http_conn_manager_prefix="in"} 3
envoy_http_downstream_rq_xx{envoy_response_code_class="2",envoy_http_conn_manager_prefix="in"} 10
envoy_http_downstream_rq_active{envoy_http_conn_manager_prefix="in"} 6
envoy_http_downstream_rq_active{envoy_http_conn_manager_prefix="admin"} 1\n`,
  opentelemetry: `${lines(
    'http_server_request_duration_seconds',
    ['http_route="/a",http_response_status_code="404"', 10, 2],
    ['http_route="/a",http_response_status_code="429"', 3, 1],
    ['http_route="/healthz",http_response_status_code="200"', 99, 99],
  )}http_server_active_requests 7\n`,
  spring: `${lines(
    'http_server_requests_seconds',
    ['uri="/a",status="200"', 10, 2],
    ['uri="/a",status="500"', 3, 1],
    ['uri="/actuator/prometheus",status="200"', 99, 99],
  )}http_server_requests_active_seconds_gcount{uri="UNKNOWN"} 7\n`,
  aspnet: `${lines(
    'http_server_request_duration_seconds',
    ['http_route="api/{id}",http_response_status_code="200"', 10, 2],
    ['http_route="api/{id}",http_response_status_code="503"', 3, 1],
    ['http_route="/health",http_response_status_code="200"', 99, 99],
  )}http_server_active_requests 7\nkestrel_active_connections 2\n`,
  grpc: `${lines(
    'grpc_server_handling_seconds',
    ['grpc_type="unary",grpc_service="shop.Cart"', 13, 2],
    ['grpc_type="unary",grpc_service="grpc.health.v1.Health"', 99, 99],
    ['grpc_type="bidi_stream",grpc_service="shop.Cart"', 99, 99],
  )}grpc_server_started_total{grpc_type="unary",grpc_service="shop.Cart"} 19
grpc_server_handled_total{grpc_type="unary",grpc_service="shop.Cart",grpc_code="NotFound"} 10
grpc_server_handled_total{grpc_type="unary",grpc_service="shop.Cart",grpc_code="Unavailable"} 3\n`,
  'prom-client': lines(
    FAMILY,
    ['path="/a",status_code="200"', 10, 2],
    ['path="/a",status_code="500"', 3, 1],
    ['path="/metrics",status_code="200"', 99, 99],
  ),
  fastapi: `${lines(FAMILY, ['handler="/a"', 13, 2], ['handler="/metrics"', 99, 99])}
${series('', 112, 101, 'http_request_duration_highr_seconds')}http_requests_total{handler="/a",status="2xx"} 10
http_requests_total{handler="/a",status="5xx"} 3\nhttp_requests_inprogress 7\n`,
  vllm: `${lines('vllm:e2e_request_latency_seconds', ['model_name="m"', 13, 2])}${series('handler="/v1"', 99, 99)}
vllm:request_success_total{finished_reason="abort"} 3\nvllm:num_requests_running 4\nvllm:num_requests_waiting 2\n`,
};
const STATUS_APART = ['envoy', 'grpc', 'fastapi', 'vllm'];
const WITHOUT_GAUGE = ['istio', 'linkerd', 'prom-client'];
const WITHOUT_CPU = ['istio', 'linkerd', 'envoy', 'vllm'];

describe.each(Object.keys(PAGES))('the %s preset', (preset) => {
  test('reads its stack', () => {
    expect(growth(PAGES[preset] + CPU, { preset })).toEqual({
      seconds: 5,
      requests: 10,
      waiting: preset === 'vllm' ? 2 : undefined,
      latencySeconds: 2,
      errors: 3,
      failuresTimed: STATUS_APART.includes(preset),
      inFlight: WITHOUT_GAUGE.includes(preset) ? undefined : 6,
      cpuSeconds: WITHOUT_CPU.includes(preset) ? undefined : 4,
    });
  });

  test('is recognized', () => {
    expect(detectMetrics(PAGES[preset]).preset).toBe(preset);
  });
});

test('a sidecar is preferred to the timer inside the application', () => {
  expect(detectMetrics(PAGES['prom-client'] + PAGES.istio).preset).toBe('istio');
});

test('a metric with no unit is listed but not chosen', () => {
  expect(detectMetrics(series('', 1, 1, 'http_server_duration'))).toEqual({
    latencyFamilies: ['http_server_duration'],
  });
});

describe('overrides', () => {
  const istio = (latency) => growth(PAGES.istio, { preset: 'istio', latency }).requests;

  test("a matcher adds to the preset's, or replaces the one on its label", () => {
    expect(istio({ matchers: [{ label: 'response_code', value: '200' }] })).toBe(10);
    expect(istio({ matchers: [{ label: 'reporter', value: 'source' }] })).toBe(99);
    expect(istio({ matchers: [] })).toBe(109);
  });

  test('exclude replaces the probes', () => {
    expect(growth(PAGES.spring, { preset: 'spring', latency: { exclude: [] } }).requests).toBe(109);
  });

  test("another name brings its own unit, not the preset's", () => {
    expect(plan({ preset: 'istio', latency: { name: 'a_seconds' } }).latency.unitSeconds).toBe(1);
    expect(plan({ preset: 'istio', latency: { unit: 'us' } }).latency.unitSeconds).toBe(1e-6);
  });

  test('measures', () => {
    const measures = (metrics) => measuresOf(metricsSchema.parse(metrics));
    expect(measures({ preset: 'prom-client', latency: { matchers: [] } })).toBe('Auto');
    expect(measures({ preset: 'istio', latency: { measures: 'Auto' } })).toBe('ResponseTime');
    expect(measures({ preset: 'istio', latency: { measures: 'ServiceTime' } })).toBe('ServiceTime');
    expect(measures({ preset: 'prom-client', latency: { measures: 'ResponseTime' } })).toBe('ResponseTime');
    expect(measures(BY_NAME)).toBe('Auto');
  });

  test("a proxy's metric gets no CPU time, even when named without its preset", () => {
    expect(plan({ latency: { name: 'response_latency_ms' } }).cpu).toBeUndefined();
    expect(plan({ latency: { name: 'own_seconds' } }).cpu).toBeDefined();
  });
});

describe('errors', () => {
  const page = `${series('code="200"', 10, 2)}${series('code="503"', 3, 1)}failed_total{why="a"} 4\nfailed_total 1\n`;
  test.each([
    [undefined, 10, 3],
    [{ matchers: [] }, 13, 0],
    [{ matchers: [{ label: 'code', value: '200' }] }, 3, 10],
    [{ name: `${FAMILY}_count`, matchers: [{ label: 'code', value: '503' }] }, 10, 3],
    [{ name: 'failed_total' }, 8, 5],
    [{ name: 'failed_total', matchers: [{ label: 'why', value: 'a' }] }, 9, 4],
    [{ name: 'failed_total', includedInLatency: false }, 10, 8],
  ])('%j', (errors, requests, failed) => {
    expect(growth(page, { ...BY_NAME, errors })).toMatchObject({ requests, errors: failed });
  });
});

test.each([
  [{}, 'latency', 'set preset or latency.name'],
  [{ latency: { name: 'http_server_duration' } }, 'latency.unit', 'set unit'],
  [{ preset: 'istio', latency: { name: 'envoy_rq_time' } }, 'latency.unit', 'set unit'],
  [{ latency: { name: 'a_seconds{b="c"}', unit: 's' } }, 'latency.name', 'without labels'],
  [{ preset: 'traefik', service: 'web' }, 'source', 'need source: Prometheus'],
  [{ preset: 'ingress-nginx', source: 'Prometheus' }, 'service', 'need service'],
  [{ preset: 'istio', service: 'web' }, 'service', 'only for'],
  [{ preset: 'istio', prometheus: { server: 'main' } }, 'source', 'needs source: Prometheus'],
  [{ preset: 'istio', path: 'http://elsewhere/' }, 'path', 'must start with /'],
  [{ preset: 'istio', errors: {} }, 'errors', 'set name'],
  ...['(', '(?=a)', 'a{1001}', 'a{5,2}', '\\1'].map((value) => [
    { preset: 'istio', latency: { matchers: [{ label: 'a', op: '=~', value }] } },
    'latency.matchers.0.value',
    'RE2',
  ]),
])('%j is refused at %s', (metrics, field, words) => {
  const [{ path, message }] = metricsSchema.safeParse(metrics).error.issues;
  expect([path.join('.'), message]).toEqual([field, expect.stringContaining(words)]);
});
