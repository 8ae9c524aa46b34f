import * as v from 'valibot';
import { type Groups, toName, toGroupList } from '../../base/groups.js';
import { type ComponentDefinition, defineComponent } from '../../base/options/component.js';
import { nonEmptyText, optionsObject, parseOptions } from '../../base/options/parse-options.js';
import { type IdentityStoreOptions, passwordStore, storeSettingEntries } from '../built-in-store.js';
import { CredentialValidationResult } from '../credential-validation-result.js';
import { Password } from '../credentials/password.js';
import type { UsernamePasswordCredential } from '../credentials/username-password-credential.js';
import type { IdentityStore } from '../identity-store.js';

/** One caller of an in-memory store. */
export interface InMemoryCaller {
  /** The name to log in with. */
  callerName: string;
  /** In the clear. Without one the caller cannot log in here, and the store only knows their groups. */
  password?: string;
  /** Default: none. */
  groups?: Groups<string | number>;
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
});

const schema = optionsObject({
  ...storeSettingEntries('memory', 90),
  callers: v.pipe(
    v.array(callerSchema),
    v.check(
      (callers) => new Set(callers.map((caller) => caller.callerName)).size === callers.length,
      'must name each caller once',
    ),
  ),
});

const NOBODY = new Password('');

/** A fixed list of callers, for tests, demonstrations and a handful of service accounts. */
export function inMemoryIdentityStore(options: InMemoryIdentityStoreOptions): ComponentDefinition<IdentityStore> {
  return defineComponent((_host, path) => {
    const settings = parseOptions(schema, options, path);
    const callers = new Map(settings.callers.map((caller) => [caller.callerName, caller]));
    return passwordStore(settings, {
      validate(credential: UsernamePasswordCredential): CredentialValidationResult {
        const known = callers.get(credential.caller);
        const matches = (known?.password ?? NOBODY).compareTo(credential.getPasswordAsString());
        return matches && known?.password
          ? CredentialValidationResult.valid({ caller: known.callerName, groups: known.groups })
          : CredentialValidationResult.INVALID_RESULT;
      },
      getCallerGroups: (result) => callers.get(result.callerPrincipal?.name ?? '')?.groups,
    });
  });
}
