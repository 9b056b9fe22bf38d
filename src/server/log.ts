import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import type { LogLevel } from './config.js';

export type { Logger };

/** One JSON object a line, on standard error. Callers log neither headers nor query strings. */
export function createLogger(level: LogLevel): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
    },
    destination({ fd: 2, sync: true }),
  );
}

/** Picks its fields, because the S3 client's errors carry signed requests and key ids in others. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  const { message, stack, cause, code } = error as NodeJS.ErrnoException;
  return {
    code,
    message,
    stack,
    cause: cause instanceof Error ? `${cause.name}: ${cause.message}` : undefined,
  };
}
