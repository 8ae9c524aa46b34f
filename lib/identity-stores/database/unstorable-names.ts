import { dataExceptionState, driverFields } from '../../base/typeorm/query-failure.js';

const MAX_NAME_LENGTH = 4096;
const NUL_OR_UNPAIRED_SURROGATE = /[\0\p{Surrogate}]/u;
const NOT_ASCII = /\P{ASCII}/u;
const POSTGRES_ENCODING_STATES = new Set<unknown>(['22021', '22P05']);
const POSTGRES_PARAMETER_CONTEXT = /^[^\n"]*\$\d+(?: = '|$)/;
/** MySQL's and MariaDB's numbers for an illegal mix of collations and for text that cannot be converted. */
const MYSQL_ENCODING_ERRORS = new Set<unknown>([1267, 1270, 1271, 1300, 1366, 3854, 3988]);

// Drivers cut a name at a NUL or replace a surrogate, and would then match another name.
export function isStorable(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && !NUL_OR_UNPAIRED_SURROGATE.test(name);
}

function postgresRefusedName(error: unknown, name: string): boolean {
  const state = dataExceptionState(error);
  if (POSTGRES_ENCODING_STATES.has(state) && NOT_ASCII.test(name)) return true;
  const { where } = driverFields(error);
  return state !== undefined && typeof where === 'string' && POSTGRES_PARAMETER_CONTEXT.test(where);
}

/** Looks a name up. One that the column's type or encoding cannot hold belongs to nobody, and is not an outage. */
export async function findByName<T>(name: string, find: (name: string) => Promise<T[]>): Promise<T[]> {
  if (!isStorable(name)) return [];
  try {
    return await find(name);
  } catch (error) {
    if (postgresRefusedName(error, name)) return [];
    if (!MYSQL_ENCODING_ERRORS.has(driverFields(error).errno) || !NOT_ASCII.test(name)) throw error;
    // A join of mismatched columns gives the same errors, but for a plain name too.
    await find('a');
    return [];
  }
}
