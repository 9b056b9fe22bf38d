// The one line that is logged for a request, whatever its transport.
import type { PushReport } from '../protocol/receive-pack.js';
import { toFailure } from './failure.js';
import type { NodeServices } from './services.js';

/** `gone` says that the client left first. What breaks because of that is no fault of the server's. */
export function logOutcome(
  { metrics, log }: Pick<NodeServices, 'metrics' | 'log'>,
  line: object,
  error: unknown,
  gone: boolean,
): void {
  const failure = error === undefined ? undefined : toFailure(error);
  if (!failure || (gone && failure.code === 'internal')) {
    log.info(line, 'request');
    return;
  }
  metrics.errors.inc({ code: failure.code });
  if (failure.status >= 500) log.error({ ...line, err: error }, 'request failed');
  else log.info({ ...line, refused: failure.message }, 'request');
}

export function pushDetails(report: PushReport | undefined): object {
  if (!report) return {};
  const [refused] = report.refusals.values();
  return { refsUpdated: report.updates.length - report.refusals.size, refused };
}
