import * as v from 'valibot';
import type { RequestSession } from '../../state/sessions/request-session.js';
import type { SessionContent } from '../../state/sessions/session-format.js';
import { savedRequestSchema } from '../dialog/saved-request.js';

const MAX_PENDING = 5;
const MAX_AGE_MS = 30 * 60_000;

const pendingSchema = v.object({
  /** What the callback will bring back; empty for a protocol that has no such value. */
  state: v.string(),
  startedAt: v.number(),
  /** The strategy's `req.session`, as JSON. */
  session: v.string(),
  saved: v.optional(savedRequestSchema),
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

  async add(session: RequestSession, login: PendingLogin): Promise<void> {
    const updated = await session.update((content) =>
      this.write(content, [...this.read(content).filter(({ state }) => state !== login.state), login]),
    );
    if (!updated) await session.begin({ dialog: { [this.attribute]: [login] } });
  }

  async has(session: RequestSession, state: string): Promise<boolean> {
    const sessions = [await session.load(), await session.aside.load()];
    return sessions.some((each) => this.read(each?.content).some((login) => login.state === state));
  }

  /** Removes a login, and gives it to only one of the requests that ask. */
  async take(session: RequestSession, state: string): Promise<PendingLogin | undefined> {
    return (await this.takeFrom(session, state)) ?? this.takeFrom(session.aside, state);
  }

  private async takeFrom(session: RequestSession, state: string): Promise<PendingLogin | undefined> {
    let taken: PendingLogin | undefined;
    const updated = await session.update((content) => {
      const logins = this.read(content);
      taken = logins.find((login) => login.state === state);
      const others = logins.filter((login) => login !== taken);
      return taken && this.write(content, others);
    });
    return updated && taken;
  }

  private read(content: SessionContent | undefined): PendingLogin[] {
    const logins = content?.dialog?.[this.attribute];
    return v.is(v.array(pendingSchema), logins)
      ? logins.filter(({ startedAt }) => Date.now() - startedAt < MAX_AGE_MS)
      : [];
  }

  private write(content: SessionContent, logins: readonly PendingLogin[]): SessionContent {
    const kept = logins.length > 0 ? logins.slice(-MAX_PENDING) : undefined;
    return { ...content, dialog: { ...content.dialog, [this.attribute]: kept } };
  }
}
