import type { IncomingMessage } from 'node:http';
import { http2StreamOf } from './native.js';

/** The largest body that is copied for a mechanism to read, or to be replayed after a login. */
export const MAX_TAPPED_BODY_BYTES = 1024 * 1024;

export function hasBody(message: IncomingMessage): boolean {
  const { 'transfer-encoding': coding, 'content-length': length } = message.headers;
  if (coding !== undefined) return true;
  // HTTP/2 needs neither header to announce a body.
  return length === undefined ? http2StreamOf(message)?.endAfterHeaders === false : Number(length) > 0;
}

/** Node drops the unread rest of an HTTP/2 body only if none of it was asked for. The stream would stay open. */
function dropRestAfterResponse(message: IncomingMessage): void {
  const stream = http2StreamOf(message);
  if (stream?.writableFinished) message.resume();
  else stream?.once('finish', () => message.resume());
}

/**
 * Copies a body as it arrives and leaves the stream unread, so that the application's parsers still get all of it.
 * Gives `undefined` for a body that is too large, was cut off, or has already been read.
 */
export function tapBody(message: IncomingMessage): Promise<Buffer | undefined> {
  const stream = http2StreamOf(message);
  const length = Number(message.headers['content-length'] ?? 0);
  if (length > MAX_TAPPED_BODY_BYTES || message.readableDidRead || message.destroyed || stream?.closed)
    return Promise.resolve(undefined);

  const chunks: Buffer[] = [];
  if (message.readableLength > 0) {
    const arrived = message.read() as Buffer;
    message.unshift(arrived);
    chunks.push(arrived);
  }
  let size = chunks[0]?.length ?? 0;
  // A serverless adapter's request calls itself complete before it has produced its body.
  if (message.complete && size >= length) return Promise.resolve(Buffer.concat(chunks));

  return new Promise((resolve) => {
    const push = message.push.bind(message);
    const finish = (body: Buffer | undefined): void => {
      message.push = push;
      chunks.length = 0;
      resolve(body);
    };
    message.push = (chunk: Buffer | string | null, encoding?: BufferEncoding): boolean => {
      const wantsMore = push(chunk, encoding);
      if (chunk === null) {
        // An HTTP/2 request also ends when it is cut off.
        finish(stream?.aborted ? undefined : Buffer.concat(chunks));
        return wantsMore;
      }
      chunks.push(Buffer.from(chunk));
      size += Buffer.byteLength(chunk);
      // Nobody may be reading yet, so back pressure would stall the upload short of its end.
      if (size <= MAX_TAPPED_BODY_BYTES) return true;
      finish(undefined);
      dropRestAfterResponse(message);
      return wantsMore;
    };
    message.once('close', () => finish(undefined));
    // Only HTTP/1 pushes a body unasked. Injected, serverless and HTTP/2 requests produce theirs on demand.
    if (stream || message.complete !== false) message.read(0);
  });
}
