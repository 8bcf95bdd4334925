/** A call that the API server refused, or, with code 0, never answered. */
export class KubeError extends Error {
  override name = 'KubeError';
  readonly code: number;
  /** How long the server asked to be left alone. */
  readonly retryAfterSeconds: number;

  constructor(code: number, message: string, retryAfterSeconds = 0) {
    super(message);
    this.code = code;
    this.retryAfterSeconds = retryAfterSeconds;
  }
}

export const NO_ANSWER = 0;
export const BAD_REQUEST = 400;
export const UNAUTHORIZED = 401;
export const FORBIDDEN = 403;
export const NOT_FOUND = 404;
export const CONFLICT = 409;
export const GONE = 410;
export const TOO_LARGE = 413;
export const INVALID = 422;

export function hasCode(error: unknown, ...codes: number[]): error is KubeError {
  return error instanceof KubeError && codes.includes(error.code);
}

/** A refusal by RBAC, as against one by a webhook or a quota. */
export const isDenial = (error: unknown): error is KubeError =>
  hasCode(error, FORBIDDEN) &&
  / is forbidden: User ".*" cannot \w+ /.test(error.message) &&
  !error.message.includes('admission webhook');

/** A call's `beforeSend`, which gives it up as overtaken once `mayWrite` no longer holds. */
export const onlyWhile = (mayWrite: () => boolean) => () => {
  if (!mayWrite()) throw new KubeError(CONFLICT, 'Overtaken.');
};

const MAX_BACKOFF_SECONDS = 8;
const MAX_RETRY_AFTER_SECONDS = 60;

/** How long to wait after some failures in a row: doubling, with jitter, and no less than the server asked. */
export function backoffSeconds(failures: number, error: unknown, longest = MAX_BACKOFF_SECONDS): number {
  const own = Math.min(longest, 2 ** (failures - 1)) * (0.5 + Math.random() / 2);
  const asked = error instanceof KubeError ? Math.min(error.retryAfterSeconds, MAX_RETRY_AFTER_SECONDS) : 0;
  return Math.max(own, asked);
}
