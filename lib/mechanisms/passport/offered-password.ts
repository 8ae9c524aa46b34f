import { randomId } from '../../base/ids.js';
import { parseBasicHeader } from '../basic/basic-header.js';
import type { Failure } from './run-strategy.js';

const NAME_FIELD = /^(user_?name|e-?mail|login|user|name)$/i;
const PASSWORD_FIELD = /passw|^(pass|passcode|pwd|pin)$/i;

/** A password in a request, which a strategy of an unknown kind may or may not check. */
export interface OfferedPassword {
  readonly name: unknown;
  readonly password: string;
  /** Whether the strategy has shown that the password was for it. */
  wasChecked(refusal: Failure | undefined): boolean;
  /** Whether the strategy has shown that it went by this name. Any other name may be somebody else's. */
  wasNameUsed(): boolean;
  /** Hides the password from the strategy. Absent if the strategy may want it: it has read one, or may do so unseen. */
  readonly withhold?: (() => void) | undefined;
}

type Fields = Record<string, unknown>;

function fieldsLike(pattern: RegExp, fields: unknown): [string, unknown][] {
  if (Object.prototype.toString.call(fields) !== '[object Object]') return [];
  return Object.entries(fields as Fields).filter(([key, value]) => pattern.test(key) && value);
}

/** Looks for a password in the usual places, and watches whether a strategy of an unknown kind reads it. */
export class PasswordFinder {
  /** The name fields that the strategy has asked for, so that a guesser cannot have another one counted instead. */
  private readonly namesRead = new Set<string>();
  private readsFields = false;

  constructor(private readonly mechanism: string) {}

  find(request: Fields): OfferedPassword | undefined {
    const [fields, header] = [this.inFields(request), this.inHeader(request)];
    if (!fields || !header) return fields ?? header;
    // The one must not hide a guess in the other.
    const likely = this.readsFields ? fields : header;
    return {
      name: likely.name,
      password: likely.password,
      wasChecked: (refusal) => fields.wasChecked(refusal) || header.wasChecked(refusal),
      wasNameUsed: () => false,
    };
  }

  private inFields(request: Fields): OfferedPassword | undefined {
    const parts = ['body', 'query'].filter((part) => fieldsLike(PASSWORD_FIELD, request[part]).length > 0);
    if (parts.length === 0) return undefined;
    const passwords = parts.flatMap((part) => fieldsLike(PASSWORD_FIELD, request[part]).map(([, value]) => value));
    const names = parts.flatMap((part) => fieldsLike(NAME_FIELD, request[part]));
    const keysRead = new Set<string | symbol>();
    let wasRead = false;
    let isWithheld = false;
    const get = (fields: Fields, key: string | symbol): unknown => {
      keysRead.add(key);
      if (typeof key === 'string' && NAME_FIELD.test(key)) this.namesRead.add(key);
      if (typeof key === 'string' && PASSWORD_FIELD.test(key)) {
        wasRead = this.readsFields = true;
        // Throwing could end the process, since the strategy may be in a callback.
        if (isWithheld) return randomId();
      }
      return Reflect.get(fields, key);
    };
    for (const part of parts) request[part] = new Proxy(request[part] as Fields, { get });
    const [only, other] = passwords;
    return {
      name: (names.find(([key]) => this.namesRead.has(key)) ?? names[0])?.[1],
      password: typeof only === 'string' && other === undefined ? only : JSON.stringify(passwords),
      wasChecked: () => wasRead,
      wasNameUsed: () => names.length === 1 && names.every(([key]) => keysRead.has(key)),
      withhold: this.readsFields ? undefined : (): void => void (isWithheld = true),
    };
  }

  private inHeader({ headers }: Fields): OfferedPassword | undefined {
    const credential = parseBasicHeader((headers as Record<string, string | undefined>).authorization ?? '');
    return (
      credential && {
        name: credential.caller,
        password: credential.getPasswordAsString(),
        // A strategy for tokens reads this header too.
        wasChecked: (refusal) => /basic/i.test(this.mechanism) || /^basic\b/i.test(refusal?.challenge ?? ''),
        wasNameUsed: () => true,
      }
    );
  }
}
