import type { Type } from '@nestjs/common';
import * as v from 'valibot';
import { MAX_GROUPS, toGroupList, isCapped, cap } from '../../base/groups.js';
import { invalidOption } from '../../base/options/parse-options.js';
import type { SecurityLog } from '../../base/security-log.js';
import type { CallerFacts } from './caller-factory.js';
import { CallerPrincipal, type Principal } from './caller-principal.js';
import type { Caller } from './caller.js';

const names = v.pipe(v.array(v.string()), v.maxLength(MAX_GROUPS));

/** A caller within a stored format. Roles are left out, so that a change of the role tables reaches everyone. */
export const storedCallerSchema = v.object({
  name: v.pipe(v.string(), v.regex(/\S/)),
  groups: names,
  /** Whether a reload may only take groups away. The first release passes over it. */
  capped: v.optional(v.literal(true)),
  mechanism: v.string(),
  source: v.string(),
  uniqueId: v.optional(v.string()),
  scopes: v.optional(names),
  authenticatedAt: v.number(),
  remembered: v.optional(v.boolean()),
  /** `fields` is JSON. Without `type` the principal was a plain object. */
  principal: v.optional(v.object({ type: v.optional(v.string()), fields: v.pipe(v.string(), v.check(holdsFields)) })),
});
export type StoredCaller = v.InferOutput<typeof storedCallerSchema>;

const TYPE = '$type';

function replace(this: unknown, key: string, value: unknown): unknown {
  const original: unknown = Reflect.get(this as object, key);
  if (original instanceof Date) return { [TYPE]: 'Date', value };
  if (typeof original === 'bigint') return { [TYPE]: 'BigInt', value: String(original) };
  if (original instanceof Set) return { [TYPE]: 'Set', value: [...original] };
  if (original instanceof Map) return { [TYPE]: 'Map', value: [...original] };
  if (Buffer.isBuffer(original)) return { [TYPE]: 'Buffer', value: original.toString('base64') };
  const isMarked = typeof value === 'object' && value !== null && TYPE in value;
  return isMarked ? { [TYPE]: 'Object', value: Object.entries(value) } : value;
}

const REVIVERS = new Map<unknown, (value: never) => unknown>([
  ['Date', (text: string | null): Date => new Date(text ?? Number.NaN)],
  ['BigInt', (text: string): bigint => BigInt(text)],
  ['Set', (items: unknown[]): Set<unknown> => new Set(items)],
  ['Map', (entries: [unknown, unknown][]): Map<unknown, unknown> => new Map(entries)],
  ['Buffer', (text: string): Buffer => Buffer.from(text, 'base64')],
  ['Object', (entries: [string, unknown][]): object => Object.fromEntries(entries)],
]);

function revive(_key: string, value: unknown): unknown {
  const marked = value as { [TYPE]?: unknown; value: never } | null;
  const reviver = REVIVERS.get(marked?.[TYPE]);
  return reviver && marked ? reviver(marked.value) : value;
}

function holdsFields(json: string): boolean {
  try {
    const fields: unknown = JSON.parse(json, revive);
    return typeof fields === 'object' && fields !== null;
  } catch {
    return false;
  }
}

/** Turns callers into plain data and back. A principal returns with its class if `principalTypes` lists it. */
export class CallerCodec {
  private readonly types: ReadonlyMap<string, Type<Principal>>;

  constructor(
    principalTypes: readonly Type<Principal>[],
    private readonly log: SecurityLog,
  ) {
    this.types = new Map(principalTypes.map((type) => [type.name, type]));
    if (this.types.size < new Set(principalTypes).size) {
      throw invalidOption('principalTypes', 'has two classes of one name. Rename one: a session keeps the name');
    }
  }

  encode(caller: Caller): StoredCaller {
    const { name, groups, mechanism, source, uniqueId, scopes, authenticatedAt, remembered } = caller;
    return {
      name,
      groups: [...groups],
      capped: isCapped(groups) || undefined,
      mechanism,
      source,
      uniqueId,
      scopes: scopes.length > 0 ? [...scopes] : undefined,
      authenticatedAt,
      remembered: remembered || undefined,
      principal: this.encodePrincipal(caller.principal),
    };
  }

  decode(stored: StoredCaller): CallerFacts {
    const { mechanism, source, uniqueId, authenticatedAt, remembered } = stored;
    const [groups, scopes] = [toGroupList(stored.groups), toGroupList(stored.scopes)];
    return {
      principal: this.decodePrincipal(stored),
      groups: stored.capped ? cap(groups) : groups,
      mechanism,
      source,
      uniqueId,
      scopes,
      authenticatedAt,
      remembered,
    };
  }

  private encodePrincipal(principal: Principal): StoredCaller['principal'] {
    const prototype = Reflect.getPrototypeOf(principal);
    if (prototype === CallerPrincipal.prototype) return undefined;
    const type =
      prototype === null || Reflect.getPrototypeOf(prototype) === null ? undefined : principal.constructor.name;
    if (type === undefined || this.types.get(type)?.prototype === prototype) {
      return { type, fields: JSON.stringify({ ...principal }, replace) };
    }
    this.log.warnOnce(
      `principal ${type}`,
      `The principal class ${type} is not in principalTypes, so a session keeps only its name.`,
    );
    return undefined;
  }

  private decodePrincipal({ name, principal }: StoredCaller): Principal {
    const prototype = (principal?.type === undefined ? Object : this.types.get(principal.type))?.prototype as
      object | undefined;
    if (!principal || !prototype) return new CallerPrincipal(name);
    const fields = Object.getOwnPropertyDescriptors(JSON.parse(principal.fields, revive) as object);
    // The name may have been a getter over a private field, which is not stored.
    return Object.create(prototype, { ...fields, name: { value: name, enumerable: true } }) as Principal;
  }
}
