import * as v from 'valibot';
import { storedCallerSchema, type StoredCaller } from '../../identity-stores/caller/caller-codec.js';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { Exchange } from '../../mechanisms/contract/exchange.js';
import { type Login, MessageContext } from '../../mechanisms/contract/message-context.js';
import { momentSchema } from '../../state/sessions/moment.js';
import type { Attributes } from '../../state/sessions/session-format.js';
import { type GatedLogin, callerToKeep } from './keep-login.js';
const attributes = v.record(v.string(), v.unknown());

/** The payload of a `suspended` record, version 1, before it is sealed. */
export const suspensionSchema = v.object({
  v: v.literal(1),
  /** The feature that alone may resume it, and those whose steps it has passed. */
  feature: v.string(),
  passed: v.array(v.string()),
  /** Those among them that have named another caller. */
  replacers: v.optional(v.array(v.string()), []),
  code: v.string(),
  details: v.optional(attributes),
  page: v.optional(v.string()),
  data: v.optional(v.unknown()),
  login: v.object({
    caller: storedCallerSchema,
    original: v.optional(storedCallerSchema),
    began: momentSchema,
    parameters: v.object({ newAuthentication: v.boolean(), rememberMe: v.optional(v.boolean()) }),
    continueAt: v.optional(v.string()),
    series: v.optional(v.string()),
    issuesTokens: v.optional(v.literal(true)),
    session: v.optional(
      v.object({
        caller: storedCallerSchema,
        dialog: attributes,
        data: v.optional(attributes),
        tags: v.optional(v.array(v.string())),
      }),
    ),
    remembrance: v.optional(
      v.object({
        caller: storedCallerSchema,
        cookie: v.object({ name: v.string(), maxAge: v.number(), secure: v.boolean(), httpOnly: v.boolean() }),
        party: v.optional(v.string()),
      }),
    ),
    parking: v.optional(v.object({ caller: storedCallerSchema, url: v.string(), dialog: attributes })),
  }),
});

export type Suspension = v.InferOutput<typeof suspensionSchema>;

/** In a dialog, `undefined` removes a name. JSON would drop that, so it is stored as `null`. */
function withEmpty(dialog: Attributes | undefined, empty: null | undefined): Attributes {
  return Object.fromEntries(Object.entries(dialog ?? {}).map(([name, value]) => [name, value ?? empty]));
}

/** All that the mechanism and its interceptors have asked for a login, as plain data. */
export function storeLogin(login: GatedLogin): Suspension['login'] {
  const { call, caller, original } = login;
  const { began, continueAt, series, sessionStart: start, remembrance, parking } = call;
  const { codec } = call.exchange.application;
  const kept = (asked: Login): StoredCaller => codec.encode(callerToKeep(login, asked));
  const { registration } = call;
  return {
    caller: codec.encode(caller),
    original: original && codec.encode(original),
    began,
    parameters: { newAuthentication: call.isFreshLogin, rememberMe: call.parameters?.rememberMe },
    continueAt,
    series,
    issuesTokens: call.issuesTokens || undefined,
    session: registration && {
      caller: kept(registration),
      dialog: withEmpty(start?.dialog, null),
      data: start?.data,
      tags: start?.tags && [...start.tags],
    },
    remembrance: remembrance && {
      caller: kept(remembrance.login),
      cookie: remembrance.cookie,
      party: remembrance.party,
    },
    parking: parking && { caller: kept(parking.login), url: parking.url, dialog: withEmpty(parking.dialog, null) },
  };
}

/** The login as it was when it was suspended, in a later request. */
export function restoreLogin(exchange: Exchange, stored: Suspension['login']): GatedLogin {
  const { session, remembrance, parking } = stored;
  const { callers, codec } = exchange.application;
  const open = (caller: StoredCaller): Caller => callers.create(codec.decode(caller));
  const caller = open(stored.caller);
  const call = new MessageContext(exchange, true, stored.parameters, stored.began);
  call.turnTo(caller.mechanism);
  call.login = caller;
  call.continueAt = stored.continueAt;
  call.series = stored.series;
  call.issuesTokens = stored.issuesTokens === true;
  call.registration = session && open(session.caller);
  call.sessionStart = session && {
    dialog: withEmpty(session.dialog, undefined),
    data: session.data,
    tags: session.tags,
  };
  call.remembrance = remembrance && { ...remembrance, login: open(remembrance.caller) };
  call.parking = parking && { ...parking, login: open(parking.caller), dialog: withEmpty(parking.dialog, undefined) };
  return { call, caller, original: stored.original && open(stored.original) };
}
