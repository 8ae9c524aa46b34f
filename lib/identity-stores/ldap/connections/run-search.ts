import type { BerWriter, Control, SearchEntry } from 'ldapts';
import { isUtf8 } from 'node:buffer';
import { IdentityStoreError } from '../../../base/security-error.js';
import { quote } from '../../../base/security-log.js';
import type { Connection, Driver } from './connection.js';
import { resultFault } from './directory-faults.js';
import type { DirectoryEntry, DirectorySearch } from './directory.js';
import { encodeFilter } from './encode-filter.js';

const SUCCESS = 0;
const SIZE_LIMIT_EXCEEDED = 4;
const REFERRAL = 10;
const NO_SUCH_OBJECT = 32;
const INSUFFICIENT_ACCESS = 50;
const PAGE_SIZE = 100;
const MAX_SIZE_LIMIT = 2 ** 31 - 1;
const DEFAULT_TIMEOUT_MS = 5000;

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
    filter: encodeFilter(new driver.BerWriter(), search.filter),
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
    const absent =
      status === NO_SUCH_OBJECT || (search.mayBeHidden && (status === INSUFFICIENT_ACCESS || status === REFERRAL));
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
