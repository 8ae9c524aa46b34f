import * as v from 'valibot';
import { type Awaitable, recover, andThen } from '../../base/awaitable.js';
import type { ComponentHost } from '../../base/options/component.js';
import { type MechanismOptions, mechanismEntries } from '../../base/options/mechanism-options.js';
import { optionsObject, nonEmptyText, invalidOption, parseOptions } from '../../base/options/parse-options.js';
import { SecurityConfigurationError } from '../../base/security-error.js';
import { quote } from '../../base/security-log.js';
import type { AuthenticationStatus } from '../../context/authentication-status.js';
import type { HttpRequest } from '../../http/http-request.js';
import type { HttpResponse } from '../../http/http-response.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import { bearerChallenge, parseBearerHeader, scopeChallengeOf } from '../bearer/bearer-header.js';
import { type BuiltInMechanism, defineMechanism } from '../built-in-mechanism.js';
import type { HttpAuthenticationMechanism } from '../contract/http-authentication-mechanism.js';
import type { HttpMessageContext } from '../contract/http-message-context.js';
import type { LoginDetails } from '../contract/mechanism-call.js';
import { type MechanismTraits, TRAITS } from '../contract/mechanism-traits.js';
import { callOf } from '../contract/message-context.js';
import { isKey, idOf } from './key-format.js';
import { KeyLookup } from './key-lookup.js';

/** The options of `apiKeyAuthentication`. */
export interface ApiKeyAuthenticationOptions extends MechanismOptions {
  /** Default: `apiKey`. */
  name?: string;
  /** The header that holds the key. `Authorization: Bearer` is read as well. Default: `x-api-key`. */
  header?: string;
  /** Every key starts with it and an underscore. Keys with another prefix are refused. Default: `key`. */
  prefix?: string;
}

const schema = optionsObject({
  ...mechanismEntries,
  name: v.optional(nonEmptyText, 'apiKey'),
  header: v.pipe(
    v.optional(v.string(), 'x-api-key'),
    v.toLowerCase(),
    v.regex(/^[a-z\d_-]+$/, "must be a header's name"),
    v.notValues(['authorization', 'cookie'], 'must be a header of its own. Authorization: Bearer is always read'),
  ),
  prefix: v.optional(v.pipe(v.string(), v.regex(/^[\w-]{1,32}$/, 'must have 1 to 32 letters, digits, _ or -')), 'key'),
});

const INVALID = bearerChallenge({ error: 'invalid_token' });
const DETAILS: LoginDetails = { scopeChallenge: scopeChallengeOf() };

const prefixes = new WeakMap<MechanismTraits, string>();
const hosts = new WeakSet<ComponentHost>();

/** The prefix of new keys, if the mechanism is among those that have these traits. */
export function keyPrefixIn(traits: readonly MechanismTraits[]): string | undefined {
  return traits.map((each) => prefixes.get(each)).find((prefix) => prefix !== undefined);
}

class ApiKeyAuthenticationMechanism implements HttpAuthenticationMechanism {
  readonly name: string;
  readonly [TRAITS]: MechanismTraits = {
    delegatesAccess: true,
    needsCredentialStore: true,
    grantsScopes: true,
    ownsToken: (token): boolean => isKey(token, this.settings.prefix),
  };

  constructor(private readonly settings: v.InferOutput<typeof schema>) {
    this.name = settings.name;
    prefixes.set(this[TRAITS], settings.prefix);
  }

  validateRequest(
    request: HttpRequest,
    response: HttpResponse,
    context: HttpMessageContext,
  ): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    const { header, prefix } = this.settings;
    // A credential that the application presents must not succeed on the strength of a header.
    if (call.parameters?.credential === undefined) {
      const own = request.getHeader(header);
      const text = own || parseBearerHeader(request.getHeader('authorization'));
      if (text !== undefined) {
        if (isKey(text, prefix)) return this.judge(text, response, context);
        const refuse = (): string => {
          call.exchange.reportFailure(`it is no API key with the prefix ${prefix}`);
          return INVALID;
        };
        if (!own && !context.isProtected()) return call.leaveToken(refuse);
        return this.unauthorized(refuse(), response, context);
      }
    }
    return context.isProtected() ? this.unauthorized(bearerChallenge({}), response, context) : context.doNothing();
  }

  private judge(key: string, response: HttpResponse, context: HttpMessageContext): Awaitable<AuthenticationStatus> {
    const call = callOf(context);
    if (call.startsLastingLogin) {
      throw new SecurityConfigurationError(
        `The mechanism ${quote(call.mechanism)} would make a session or a remember-me token of an API key. List apiKeyAuthentication() in mechanisms by itself.`,
      );
    }
    const id = idOf(key);
    const lookup = new KeyLookup(id, call);
    const conclude = (caller: Caller | undefined): AuthenticationStatus => {
      if (caller) return call.logIn(caller, DETAILS);
      call.exchange.reportFailure(lookup.reason);
      return this.unauthorized(INVALID, response, context);
    };
    return recover(
      () => andThen(call.exchange.application.callerCopies.get(id, lookup), conclude),
      (fault) => call.postponeFault(fault),
    );
  }

  private unauthorized(challenge: string, response: HttpResponse, context: HttpMessageContext): AuthenticationStatus {
    response.setHeader('WWW-Authenticate', challenge);
    return context.responseUnauthorized();
  }
}

/** Keys that `ApiKeys` has made. The caller is the key's owner. A bad key is 401 on a public route too. */
export function apiKeyAuthentication(options: ApiKeyAuthenticationOptions = {}): BuiltInMechanism {
  return defineMechanism(
    options,
    (host, path) => {
      if (hosts.has(host))
        throw invalidOption(path, 'is a second apiKeyAuthentication(). Use one, and give its keys scopes');
      hosts.add(host);
      return new ApiKeyAuthenticationMechanism(parseOptions(schema, options, path));
    },
    (path) => {
      const { name, header } = parseOptions(schema, options, path);
      const description = 'The key may also be sent as `Authorization: Bearer`.';
      return { name, securityScheme: { type: 'apiKey', in: 'header', name: header, description }, grantsScopes: true };
    },
  );
}
