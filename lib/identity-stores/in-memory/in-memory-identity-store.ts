import * as v from 'valibot';
import { type Groups, toName, toGroupList } from '../../base/groups.js';
import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { nonEmptyText, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import { ownPrincipal } from '../../base/own-principal.js';
import { type IdentityStoreOptions, passwordStore, storeSettingEntries } from '../built-in-store.js';
import { CredentialValidationResult } from '../credential-validation-result.js';
import { Password } from '../credentials/password.js';
import type { UsernamePasswordCredential } from '../credentials/username-password-credential.js';
import type { IdentityStore } from '../identity-store.js';

/** One caller of an in-memory store. */
export interface InMemoryCaller {
  /** The name to log in with. */
  callerName: string;
  /** In the clear. Without one no password logs the caller in. */
  password?: string;
  /** Default: none. */
  groups?: Groups<string | number>;
  /** Becomes `Caller.uniqueId`, as a string. Default: none. */
  uniqueId?: string | number;
  /** Becomes `Caller.principal`, with `callerName` as its `name`. Default: a `CallerPrincipal`. */
  principal?: object;
}

/** The options of `inMemoryIdentityStore`. */
export interface InMemoryIdentityStoreOptions extends IdentityStoreOptions {
  /** Everyone whom the store knows. */
  callers: readonly InMemoryCaller[];
}

const groupName = v.pipe(v.unknown(), v.transform(toName), v.string());

const callerSchema = optionsObject({
  callerName: v.pipe(nonEmptyText, v.regex(/\S/, 'must not be blank')),
  password: v.optional(
    v.pipe(
      v.string(),
      v.transform((password) => new Password(password)),
    ),
  ),
  groups: v.optional(
    v.pipe(
      v.union([v.array(groupName), v.set(groupName)]),
      v.transform((groups) => toGroupList(groups)),
    ),
    [],
  ),
  uniqueId: v.optional(v.pipe(v.union([nonEmptyText, v.pipe(v.number(), v.safeInteger())]), v.transform(String))),
  principal: v.optional(
    v.custom<object>(
      (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
      'must be an object',
    ),
  ),
});

const schema = optionsObject({
  ...storeSettingEntries('memory', 90),
  callers: v.pipe(
    v.array(callerSchema),
    v.check(
      (callers) => new Set(callers.map((caller) => caller.callerName)).size === callers.length,
      'must name each caller once',
    ),
    v.check((callers) => {
      const ids = callers.flatMap(({ uniqueId }) => uniqueId ?? []);
      return new Set(ids).size === ids.length;
    }, 'must give each uniqueId to one caller'),
  ),
});

const NOBODY = new Password('');

/** A fixed list of callers, for tests, demonstrations and a handful of service accounts. */
export function inMemoryIdentityStore(options: InMemoryIdentityStoreOptions): ComponentDefinition<IdentityStore> {
  return defineComponent((host, path) => {
    const settings = parseOptions(schema, options, path);
    const all = settings.callers.map(({ callerName, password, groups, uniqueId, principal }, index) => {
      const caller = ownPrincipal(callerName, principal, `${path}.callers[${index}]`, host.log);
      const result = CredentialValidationResult.valid({ caller, groups, callerUniqueId: uniqueId });
      return { callerName, password, result };
    });
    const byName = new Map(all.map((caller) => [caller.callerName, caller]));
    const byId = new Map(all.map(({ result }) => [result.callerUniqueId, result]));
    byId.delete(undefined);
    return passwordStore(settings, {
      validate(credential: UsernamePasswordCredential): CredentialValidationResult {
        const known = byName.get(credential.caller);
        const matches = (known?.password ?? NOBODY).compareTo(credential.getPasswordAsString());
        return matches && known?.password ? known.result : CredentialValidationResult.INVALID_RESULT;
      },
      getCallerGroups: (result) => byName.get(result.callerPrincipal?.name ?? '')?.result.callerGroups,
      findCaller: (name) => byName.get(name)?.result,
      findCallerById: byId.size > 0 ? (id) => byId.get(id) : undefined,
    });
  });
}
