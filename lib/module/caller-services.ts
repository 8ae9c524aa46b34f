import * as v from 'valibot';
import { recover } from '../base/awaitable.js';
import { inTurn } from '../base/in-turn.js';
import { SecurityError } from '../base/security-error.js';
import { originOf } from '../context/handler-scope.js';
import type { Principal } from '../identity-stores/caller/caller-principal.js';
import type { Caller } from '../identity-stores/caller/caller.js';
import { Exchange } from '../mechanisms/contract/exchange.js';
import { findOne } from '../mechanisms/contract/find-one.js';
import { checkedFacts } from '../mechanisms/contract/login-facts.js';
import type { Logins } from '../pipeline/gate/logins.js';
import { startLogin } from '../pipeline/gate/start-login.js';
import { faultRefusal } from '../pipeline/refusal.js';
import type { Callers } from '../state/logins/callers.js';
import { waysToFind } from '../state/logins/ways-to-find.js';
import type { News } from '../state/sessions/mark-format.js';
import { thisMoment } from '../state/sessions/moment.js';
import type { Ways, Who } from '../state/sessions/record-keys.js';
import type { SessionRegistry } from '../state/sessions/session-registry.js';
import type { SecurityRuntime } from './security-runtime.js';
import type { SecurityApplication } from './security-application.js';

/** The request that is running, also under `runAs`. */
function exchangeOf({ scope }: SecurityRuntime): Exchange | undefined {
  const origin = originOf(scope);
  return origin instanceof Exchange ? origin : undefined;
}

/** The keys of the session or pair, and of the remember-me series, that the request's caller rests on. */
async function currentKeys(exchange: Exchange | undefined): Promise<string[]> {
  if (!exchange?.caller) return [];
  const { mechanism } = exchange.caller;
  const found = await exchange.currentLogin();
  const login = found?.caller?.mechanism === mechanism ? found : undefined;
  return [login?.record.key, login ? login.content.series : exchange.series].filter((key) => key !== undefined);
}

function keepsCurrent(options: unknown = {}): boolean {
  if (v.is(v.strictObject({ keepCurrent: v.optional(v.boolean()) }), options)) return options.keepCurrent === true;
  throw new TypeError('The options of SessionRegistry.revokeAll are { keepCurrent: true }, or none.');
}

function issuesTokens({ components }: SecurityApplication): boolean {
  return components.mechanisms.traits.some((each) => each.mintTokens !== undefined);
}

/**
 * A request that begins after the mark can still read its session, and buy a token pair that the search has missed. The
 * second round finds that pair, or leaves a mark that is newer than its request.
 */
function inRounds(application: SecurityApplication, round: () => Promise<unknown>): Promise<void> {
  return inTurn(issuesTokens(application) ? [round, round] : [round]);
}

/**
 * A request that revokes, as after a change of password, may go on to start a login. Where its own caller can buy tokens,
 * what others have done to that caller until then still counts.
 */
async function outlive(exchange: Exchange, revoke: () => Promise<void>, sellsTokens: boolean): Promise<void> {
  const { standing, application } = exchange;
  const { caller, since } = standing;
  const news = await recover(
    () => sellsTokens && caller && since && application.sessions.revocations.news(since, caller),
    (): News => 'revoked',
  );
  await revoke();
  if (news === 'revoked') return;
  standing.date(thisMoment());
  if (caller && news === 'changed') await application.logins.changed(waysToFind(caller));
}

export function sessionRegistry(runtime: SecurityRuntime): SessionRegistry {
  return {
    async list(who) {
      const { scope } = runtime;
      const current = scope instanceof Exchange ? await scope.currentLogin() : undefined;
      return (await runtime.whenStarted()).logins.list(who, current);
    },
    revoke: async (who, id) => (await runtime.whenStarted()).logins.revoke(who, id),
    async revokeAll(who, options) {
      const ways = waysToFind(who);
      const exchange = exchangeOf(runtime);
      const spared = keepsCurrent(options) ? await currentKeys(exchange) : [];
      const application = await runtime.whenStarted();
      const { logins } = application;
      const all = await logins.withIds(ways);
      let count = 0;
      const revoke = (): Promise<void> =>
        inRounds(application, async () => (count += await logins.revokeAll(all, 'revoked', spared)));
      await (exchange ? outlive(exchange, revoke, issuesTokens(application)) : revoke());
      return count;
    },
  };
}

function tellParts(application: SecurityApplication, who: Ways, isForgotten: boolean): Promise<void> {
  const { mechanisms, features } = application.components;
  const parts = [...new Set(mechanisms.traits), ...features];
  return inTurn([
    ...who.map((each) => () => application.callerCopies.deleteAllOf(each)),
    ...parts.map((part) => () => part.onCallerChange?.({ who, isForgotten }, application)),
  ]);
}

export function callers(runtime: SecurityRuntime): Callers {
  return {
    async find<P extends Principal>(who: Who) {
      const application = await runtime.whenStarted();
      const found = await findOne(application, who, 'Callers.find');
      if (found.status !== 'found') return undefined;
      return application.callers.create({
        ...checkedFacts(found.login),
        mechanism: 'lookup',
        authenticatedAt: 0,
      }) as Caller<P>;
    },
    async changed(who) {
      const application = await runtime.whenStarted();
      const { logins } = application;
      const ways = await logins.withIds(waysToFind(who, 'Callers.changed'));
      await inTurn([
        () => inRounds(application, () => logins.changed(ways)),
        () => tellParts(application, ways, false),
      ]);
    },
    async forget(who) {
      const application = await runtime.whenStarted();
      const { logins } = application;
      const ways = await logins.withIds(waysToFind(who, 'Callers.forget'));
      await inTurn([
        () => inRounds(application, () => logins.revokeAll(ways)),
        // For a remember-me token of the application's own store that is filed nowhere yet.
        () => logins.changed(ways),
        // Before the copies go, or a request could make another.
        () => application.credentials?.deleteAllOf(who),
        () => tellParts(application, ways, true),
      ]);
    },
  };
}

export function logins(runtime: SecurityRuntime): Logins {
  return {
    async start<P extends Principal>(who: Who) {
      const exchange = exchangeOf(runtime);
      if (!exchange || exchange.connection)
        throw new SecurityError('NO_REQUEST', 'Logins.start() can be called only while an HTTP request is handled.');
      const { components, authenticator } = runtime.started;
      try {
        return (await startLogin(exchange, who, components.mechanisms, authenticator.gate)) as Caller<P>;
      } catch (fault) {
        throw faultRefusal(exchange, fault);
      }
    },
  };
}
