import * as v from 'valibot';
import type { JsonObject } from '../../base/json.js';
import type { BrowserSession } from '../../state/sessions/browser-session.js';
import { type SavedRequest, isSavedRequest } from '../dialog/saved-request.js';

const MAX_PENDING = 5;
const MAX_AGE_MS = 30 * 60_000;

const pendingSchema = v.object({
  /** What the callback will bring back; empty for a protocol that has no such value. */
  state: v.string(),
  startedAt: v.number(),
  /** The strategy's `req.session`, as JSON. */
  session: v.string(),
  saved: v.optional(v.custom<SavedRequest>(isSavedRequest)),
  rememberMe: v.optional(v.boolean()),
  /** Whether the provider has asked for a new try of this login before. */
  isRetry: v.optional(v.boolean()),
});
export type PendingLogin = v.InferOutput<typeof pendingSchema>;

/** The logins that a browser has left for a provider. Each has its own `req.session`, so tabs do not disturb each other. */
export class PendingLogins {
  private readonly attribute: string;

  constructor(mechanism: string) {
    this.attribute = `passport ${mechanism}`;
  }

  async add(session: BrowserSession, login: PendingLogin): Promise<void> {
    const updated = await session.amend('dialog', (dialog) =>
      this.write([...this.read(dialog).filter(({ state }) => state !== login.state), login]),
    );
    if (!updated) await session.setDialog(this.write([login]));
  }

  async has(session: BrowserSession, state: string): Promise<boolean> {
    const sessions = [await session.load(), await session.aside.load()];
    return sessions.some((each) => this.read(each?.content.dialog).some((login) => login.state === state));
  }

  /** Removes a login, and gives it to only one of the requests that ask. */
  async take(session: BrowserSession, state: string): Promise<PendingLogin | undefined> {
    return (await this.takeFrom(session, state)) ?? this.takeFrom(session.aside, state);
  }

  private async takeFrom(session: BrowserSession, state: string): Promise<PendingLogin | undefined> {
    let taken: PendingLogin | undefined;
    const updated = await session.amend('dialog', (dialog) => {
      const logins = this.read(dialog);
      taken = logins.find((login) => login.state === state);
      const others = logins.filter((login) => login !== taken);
      return taken && this.write(others);
    });
    return updated && taken;
  }

  private read(dialog: JsonObject | undefined): PendingLogin[] {
    const logins = dialog?.[this.attribute];
    return v.is(v.array(pendingSchema), logins)
      ? logins.filter(({ startedAt }) => Date.now() - startedAt < MAX_AGE_MS)
      : [];
  }

  private write(logins: readonly PendingLogin[]): JsonObject {
    return { [this.attribute]: logins.length > 0 ? logins.slice(-MAX_PENDING) : undefined };
  }
}
