import type { BerWriter, Control, Filter, SearchEntry } from 'ldapts';
import { isUtf8 } from 'node:buffer';
import { IdentityStoreError } from '../../../errors/security-error.js';
import { quote } from '../../../logging/security-log.js';
import type { Connection, Driver } from './connection.js';
import { resultFault } from './directory-faults.js';
import type { DirectoryEntry, DirectorySearch } from './directory.js';

const SUCCESS = 0;
const SIZE_LIMIT_EXCEEDED = 4;
const NO_SUCH_OBJECT = 32;
const INSUFFICIENT_ACCESS = 50;
const PAGE_SIZE = 100;
const MAX_SIZE_LIMIT = 2 ** 31 - 1;
const DEFAULT_TIMEOUT_MS = 5000;

// RFC 4515 §3 escapes bytes, but ldapts takes each for a character, and would send `\c3\a9` as four bytes.
function decodeHighBytes(filter: string): string {
  return filter.replace(/(?:\\[89a-f][\da-f])+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('\\', ''), 'hex');
    if (isUtf8(bytes)) return bytes.toString();
    throw new IdentityStoreError('A search filter has escaped bytes that are not UTF-8. Match a text attribute.');
  });
}

function parseFilter(driver: Driver, text: string): Filter {
  const decoded = decodeHighBytes(text);
  try {
    return driver.FilterParser.parseString(decoded);
  } catch {
    // The parser's message repeats the filter, and with it whatever was typed as a name.
    throw new IdentityStoreError('A search filter is not well formed (RFC 4515). Check the filters of the store.');
  }
}

// RFC 2696. ldapts refuses a control of its own paging class, so it gets a plain object that writes the same bytes.
function pageControl(driver: Driver, cookie: Buffer | undefined): Control {
  const control = new driver.PagedResultsControl({ value: { size: PAGE_SIZE, cookie } });
  return { type: control.type, write: (writer: BerWriter): void => control.write(writer) } as Control;
}

function toEntry(entry: SearchEntry, binary: readonly string[]): DirectoryEntry {
  const attributes = new Map<string, (string | Buffer)[]>();
  for (const { type, parsedBuffers } of entry.attributes) {
    const name = type.toLowerCase();
    const values = parsedBuffers.map((bytes) => (binary.includes(name) || !isUtf8(bytes) ? bytes : bytes.toString()));
    attributes.set(name, [...(attributes.get(name) ?? []), ...values]);
  }
  return { dn: entry.name, attributes };
}

/** A `Search` on one connection. Its timeout covers all of its pages. */
export async function runSearch(
  connection: Connection,
  search: DirectorySearch,
): Promise<DirectoryEntry[] | undefined> {
  const { driver } = connection.transport;
  const { base, scope, limit, paged } = search;
  const timeoutMs = search.timeoutMs || DEFAULT_TIMEOUT_MS;
  const deadline = performance.now() + timeoutMs;
  const binary = (search.binaryAttributes ?? []).map((name) => name.toLowerCase());
  const options = {
    scope,
    filter: parseFilter(driver, search.filter),
    attributes: [...search.attributes],
    sizeLimit: paged ? 0 : Math.min(limit + 1, MAX_SIZE_LIMIT),
    timeLimit: Math.ceil(timeoutMs / 1000),
  };
  const entries: DirectoryEntry[] = [];
  let cookie: Buffer | undefined;
  for (let left = timeoutMs; left > 0; left = Math.ceil(deadline - performance.now())) {
    const response = await connection.search(base, options, paged ? [pageControl(driver, cookie)] : [], left);
    const { status, errorMessage } = response;
    for (const entry of response.searchEntries) entries.push(toEntry(entry, binary));
    const absent = status === NO_SUCH_OBJECT || (search.mayBeHidden && status === INSUFFICIENT_ACCESS);
    if (absent && entries.length === 0) return undefined;
    if (entries.length > limit && (status === SUCCESS || status === SIZE_LIMIT_EXCEEDED)) return entries;
    if (status !== SUCCESS) {
      const result = { resultCode: status, diagnostic: errorMessage };
      throw resultFault(
        connection.server.url,
        `a search of ${quote(base)}`,
        result,
        'Check that bindDn may search it.',
      );
    }
    cookie = response.controls?.find((control) => control instanceof driver.PagedResultsControl)?.value?.cookie;
    if (!cookie?.length) return entries;
  }
  throw new IdentityStoreError(`A search of ${quote(base)} timed out after ${timeoutMs} ms.`);
}
