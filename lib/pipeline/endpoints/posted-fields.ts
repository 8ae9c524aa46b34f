import { holdsFields, parseFields } from '../../http/body-fields.js';
import { hasBody } from '../../http/body-tap.js';
import type { RequestView } from '../../http/request-view.js';

const MAX_BODY_BYTES = 100 * 1024;

export type Fields = Readonly<Record<string, unknown>>;

/** Call it before any parser runs. Gives `undefined` unless the body is absent, a form or a JSON object, and small. */
export async function postedFields(request: RequestView): Promise<Fields | undefined> {
  if (request.method !== 'POST' || !hasBody(request.raw)) return {};
  const type = request.getHeader('content-type');
  // A serverless host may have read the stream, and left its bytes or its fields.
  const { body: early } = request.native;
  const bytes = Buffer.isBuffer(early) ? early : await request.copyBody();
  if (bytes?.length === 0) return {};
  const size = bytes?.length ?? Number(request.getHeader('content-length'));
  const isPlain = (request.getHeader('content-encoding') ?? 'identity') === 'identity';
  if (!holdsFields(type) || !isPlain || !(size <= MAX_BODY_BYTES)) return undefined;
  const fields = bytes ? await parseFields(type, bytes) : early;
  return typeof fields === 'object' && fields !== null && !Array.isArray(fields) ? (fields as Fields) : undefined;
}
