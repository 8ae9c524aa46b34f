import * as v from 'valibot';
import { parseJson } from '../../base/json.js';
import { storedCallerSchema } from '../../identity-stores/caller/caller-codec.js';
import { momentSchema } from './moment.js';

/** JSON values by name. Each part that keeps something in a session has a name of its own. */
export type Attributes = Readonly<Record<string, unknown>>;

const attributes = v.optional(v.custom<Attributes>((value) => typeof value === 'object' && value !== null));

const schema = v.object({
  v: v.literal(1),
  createdAt: v.number(),
  /** Set for a token pair, which has no timeouts but this. Its record is of the kind `pair`. */
  endsAt: v.optional(v.number()),
  /** Absent while the session only holds a login dialog. */
  caller: v.optional(storedCallerSchema),
  /** Absent until the account is changed or reloaded. The first release keeps it as it is. */
  reload: v.optional(
    v.object({
      v: v.literal(1),
      /** When the last reload began. From then on the session is filed under its caller's name and id. */
      loaded: v.optional(momentSchema),
      /** Random, and new with each `Callers.changed` that no reload has followed yet. */
      change: v.optional(v.string()),
    }),
  ),
  /** The remember-me series that ends with this session. */
  series: v.optional(v.string()),
  address: v.optional(v.string()),
  userAgent: v.optional(v.string()),
  /** State of login dialogs, which is carried across a login. */
  dialog: attributes,
  /** State that belongs to this login. */
  data: attributes,
  /** What `SessionData` holds, with a version of its own. A node that does not know it keeps it until the next login. */
  appData: v.optional(v.unknown()),
});

/** A session's payload, version 1. */
export type SessionContent = Readonly<v.InferOutput<typeof schema>>;

/** Gives `undefined` for a payload that is damaged or of a later version. */
export function parseSession(payload: string): SessionContent | undefined {
  // Not the schema's output: the parser's own objects are smaller, and sessions keep them.
  const content = parseJson(payload);
  return v.is(schema, content) ? content : undefined;
}
