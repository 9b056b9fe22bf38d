import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { REQUEST_KINDS } from '../store/store.js';

/** docs/configuration.md lists these. No label holds a name, so the number of series is fixed. */
export class Metrics {
  readonly registry = new Registry();

  readonly requests = this.#counter('http_requests_total', 'HTTP requests', ['route', 'status']);
  readonly receivedBytes = this.#counter('http_received_bytes_total', 'Bytes from clients', ['route']);
  readonly sentBytes = this.#counter('http_sent_bytes_total', 'Bytes to clients', ['route']);
  readonly sessions = this.#counter('sessions_total', 'Git commands over SSH and git://', [
    'transport',
    'service',
  ]);
  readonly sessionReceivedBytes = this.#counter('session_received_bytes_total', 'Bytes from their clients', [
    'transport',
  ]);
  readonly sessionSentBytes = this.#counter('session_sent_bytes_total', 'Bytes to their clients', [
    'transport',
  ]);
  readonly errors = this.#counter('errors_total', 'Requests that failed, whatever their HTTP status', [
    'code',
  ]);
  readonly storeRequests = this.#counter('store_requests_total', 'Requests to the store', ['kind']);
  readonly cacheLookups = this.#counter('cache_lookups_total', 'Files asked of the disk cache', ['result']);

  readonly duration = new Histogram({
    name: 'gitpail_http_request_duration_seconds',
    help: 'Time from a request to the end of its response',
    labelNames: ['route'],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.registry });
    for (const kind of REQUEST_KINDS) this.storeRequests.inc({ kind }, 0);
    for (const result of ['hit', 'miss']) this.cacheLookups.inc({ result }, 0);
  }

  watch(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name: `gitpail_${name}`,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }

  async response(): Promise<Response> {
    return new Response(await this.registry.metrics(), {
      headers: { 'Content-Type': this.registry.contentType },
    });
  }

  #counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name: `gitpail_${name}`, help, labelNames, registers: [this.registry] });
  }
}
