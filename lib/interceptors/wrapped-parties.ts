import { type Awaitable, andThen, firstResult, recover } from '../async/awaitable.js';
import type { HttpAuthenticationMechanism } from '../authentication/http-authentication-mechanism.js';
import { MechanismProbe } from '../authentication/mechanism-probe.js';
import type { MechanismTraits, Parties, SessionReview } from '../authentication/mechanism-traits.js';
import type { MessageContext } from '../authentication/message-context.js';
import { postponeFault } from '../authentication/postpone-fault.js';
import { quote } from '../logging/security-log.js';
import type { LoginOrigin } from '../remember-me/token-keeper.js';
import { isIssuer, originOf, partyIn } from './remember-me/parties.js';

type Member = MechanismTraits & { readonly parties: Parties; readonly sessionReview: SessionReview };

interface Choice {
  readonly picked: readonly Member[];
  /** The one that the request's session or token belongs to. */
  owner?: Member | undefined;
}

export function reviewsSessions(traits: MechanismTraits): traits is Member {
  return traits.sessionReview !== undefined && traits.parties !== undefined;
}

/**
 * A wrapper's own interceptors answer before it has picked a mechanism. So it is asked which it would pick, and that one
 * judges the session or the token.
 */
export class WrappedParties implements Parties {
  /** @param known Those that the boot has found. The wrapper may have more, in a closure. */
  constructor(
    private readonly wrapper: HttpAuthenticationMechanism,
    private readonly known: readonly Member[],
  ) {}

  of(call: MessageContext): Awaitable<string | undefined> {
    return (
      partyIn(call.sessionStart?.data) ??
      andThen(this.choiceFor(call), ({ owner, picked }) => (owner ?? picked[0])?.parties.of(call))
    );
  }

  admits(call: MessageContext, origin: LoginOrigin): Awaitable<boolean> {
    return andThen(this.choiceFor(call), (choice) => {
      if (choice.picked.length === 0) return origin.party === undefined && !isIssuer(origin.source);
      const found = firstResult(choice.picked, (member) =>
        andThen(member.parties.admits(call, origin), (admits) => (admits ? member : undefined)),
      );
      return andThen(found, (owner) => (choice.owner = owner) !== undefined);
    });
  }

  readonly review: SessionReview = (call, session) => {
    const origin = originOf(session);
    if (origin.party === undefined && !session.caller?.remembered) return 'SUCCESS';
    return recover(
      () =>
        andThen(this.admits(call, origin), (counts) =>
          andThen(this.choiceFor(call), ({ owner, picked }) => {
            if (counts) return owner?.sessionReview(call, session) ?? 'SUCCESS';
            if (picked.length === 0) this.warnOfNoPick(call);
            call.login = undefined;
            return 'ENDED';
          }),
        ),
      (fault) => postponeFault(call, fault) as 'NOT_DONE',
    );
  };

  private choiceFor(call: MessageContext): Awaitable<Choice> {
    return call.exchange.note(this, () => {
      const probe = new MechanismProbe(call);
      return andThen(this.wrapper.validateRequest(probe.getRequest(), probe.getResponse(), probe), (status) => {
        const picked = probe.reached.filter(reviewsSessions);
        // A wrapper around a single one may call it only to log in, and leave the rest to its own interceptors.
        const isImplied = picked.length === 0 && this.known.length === 1 && status !== 'SEND_FAILURE';
        return { picked: isImplied ? this.known : picked };
      });
    });
  }

  private warnOfNoPick({ exchange, mechanism }: MessageContext): void {
    if (this.known.length === 1) return;
    exchange.application.log.warnOnce(
      `no pick ${mechanism}`,
      `A session of the mechanism ${quote(mechanism)} did not count, since its validateRequest() passed the request to none of its openIdAuthentication mechanisms. Pick one for every request, or list them in mechanisms, each with a name.`,
    );
  }
}
