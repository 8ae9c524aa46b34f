import { parse as parseQuery } from 'node:querystring';
import { Readable } from 'node:stream';
import type { Awaitable } from '../base/awaitable.js';

const FORM = /^application\/x-www-form-urlencoded\s*(;|$)/i;
const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;
const MULTIPART = /^multipart\/form-data\s*(;|$)/i;
/** A megabyte of empty parts would take seconds to parse. */
const MAX_PARTS = 1000;
const SLICE_BYTES = 8192;

export function isMultipart(type: string | undefined): boolean {
  return type !== undefined && MULTIPART.test(type);
}

/** Whether a body of this content type is made of named fields. */
export function holdsFields(type: string | undefined): type is string {
  return type !== undefined && (FORM.test(type) || JSON_TYPE.test(type) || MULTIPART.test(type));
}

function* slicesOf(body: Buffer): Generator<Buffer> {
  for (let at = 0; at < body.length; at += SLICE_BYTES) yield body.subarray(at, at + SLICE_BYTES);
}

/** The text fields, without the files. */
async function parseMultipart(type: string, body: Buffer): Promise<unknown> {
  const { Busboy } = await import('@fastify/busboy');
  const fields = Object.create(null) as Record<string, string | null>;
  return new Promise((resolve, reject) => {
    const parser = new Busboy({ headers: { 'content-type': type }, limits: { parts: MAX_PARTS } });
    // The parser goes through all that it is given, even past its limit.
    const source = Readable.from(slicesOf(body));
    parser
      .on('field', (name, value) => void (fields[name] = name in fields ? null : value))
      .on('partsLimit', () => {
        source.destroy();
        resolve(undefined);
      })
      .on('error', reject)
      .on('finish', () => resolve(fields));
    source.pipe(parser);
  }).catch(() => undefined);
}

/** Gives `undefined` for a body that is malformed. A field that is repeated is not text. */
export function parseFields(type: string, body: Buffer): Awaitable<unknown> {
  if (FORM.test(type)) return parseQuery(body.toString());
  if (MULTIPART.test(type)) return parseMultipart(type, body);
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
